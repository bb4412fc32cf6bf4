"""Events, and the actions that events.ini attaches to them."""
