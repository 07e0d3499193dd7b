"""The offline HTML report: an overview, and a page for each country."""
