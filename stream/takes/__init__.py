"""The study of stored breaths: the curves of a span, and before against after."""
