"""What the dock does on the map: its map tool and its live residuals."""
