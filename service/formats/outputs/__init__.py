"""One module for each way of writing forecasts."""
