"""Plain data: scenes, plans and settings, sound from the moment that they are built."""
