"""What every method shares: functions, bounds, options, the iteration and its tests."""
