"""How fast the service is through HTTP, beside its peers in this process."""
