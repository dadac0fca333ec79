"""The HTTP service: thin routes over forecasting, formats, storage and jobs."""
