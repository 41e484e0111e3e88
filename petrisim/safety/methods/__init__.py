"""The ways to evaluate a whole function. Each takes a `Description` and gives a `MethodResult`."""
