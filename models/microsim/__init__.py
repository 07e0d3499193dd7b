"""Individuals in continuous age and time (Boumezoued, El Karoui and Loisel 2015), and the equations of their mean."""
