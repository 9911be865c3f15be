"""sktime forecasters that join members, a backtest and a rule."""
