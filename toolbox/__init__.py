"""The Processing provider. QGIS loads it at start-up, so an algorithm imports its work only when it runs."""
