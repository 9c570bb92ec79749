"""Calls, their rates, the zones they are gathered into, and the sites that serve them."""
