"""The published formulas, one module a source. They take plain numbers: hours, rates per hour and fractions."""
