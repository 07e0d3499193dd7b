"""The default forecasts of mortality, fertility and migration, their rivals, and the scores that compare them."""
