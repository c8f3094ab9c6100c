"""Multiple seasonal Holt-Winters, after O. Trull Domínguez's doctoral thesis."""
