"""The frozen result of an analysis: the one thing that the analysis and the engine share."""
