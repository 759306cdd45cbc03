"""Apps that steer: games, a map, a vehicle, a menu and the overlay (Waytowich 2015, ch. 5 and 8)."""
