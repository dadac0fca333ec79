"""How far paths may go, and how far they can be trusted."""
