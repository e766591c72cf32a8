"""The Vols, Caps, Smile and Correlations tables."""
