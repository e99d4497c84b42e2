"""From a formula and a frame to arrays. All use of formulaic is here."""
