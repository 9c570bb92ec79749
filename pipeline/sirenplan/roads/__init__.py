"""From a road file or a download to a routable network, and places on it."""
