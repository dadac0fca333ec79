"""The OpenAPI document. Routes parse their own bodies, so their shapes are stated here."""
