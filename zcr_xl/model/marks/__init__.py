"""The vols at which a desk marks any option."""
