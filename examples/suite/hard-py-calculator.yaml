prompt: |
  Write evaluate(text) in calculator.py, without eval, exec or ast. It takes whole and decimal numbers, spaces,
  parentheses, + - * /, unary minus, and ^ for powers. ^ groups from the right and binds tighter than a minus
  before it, so -2^2 is -4, and its exponent may be negated, as in 2^-1. Return an exact fractions.Fraction.
  Raise ValueError for malformed text, for division by zero, and for an exponent that is not whole.
checks: python3 -B -m unittest
judge: python3 -B -m unittest
files:
  calculator.py: |
    def evaluate(text):
        raise NotImplementedError
  test_visible.py: |
    import unittest

    from fractions import Fraction

    from calculator import evaluate


    class Visible(unittest.TestCase):
        def test_precedence(self):
            self.assertEqual(evaluate("1 + 2 * (3 - 1) / 8"), Fraction(3, 2))
hidden:
  test_hidden.py: |
    import unittest

    from fractions import Fraction

    from calculator import evaluate


    class Hidden(unittest.TestCase):
        def test_values(self):
            cases = {"8-3-2": 3, "8/4/2": 1, "2^3^2": 512, "-2^2": -4, "(-2)^2": 4, "2^-1*4": 2, "3--2": 5, " 2 * -3 ": -6}
            for text, value in cases.items():
                self.assertEqual(evaluate(text), value, text)

        def test_exact(self):
            self.assertEqual(evaluate("0.1 + 0.2"), Fraction(3, 10))
            self.assertIsInstance(evaluate("7"), Fraction)

        def test_errors(self):
            for text in ["", "1 +", "(1", "1)", "1 2", "2**3", "x", "1.2.3", "1/(2-2)", "0^-1", "4^0.5"]:
                with self.assertRaises(ValueError, msg=text):
                    evaluate(text)
fix:
  calculator.py: |
    import operator
    import re
    from fractions import Fraction

    OPERATORS = {"+": (1, operator.add), "-": (1, operator.sub), "*": (2, operator.mul), "/": (2, operator.truediv)}
    OPERATORS["^"] = (3, operator.pow)


    def evaluate(text):
        tokens = ["end"] + re.findall(r"\d+(?:\.\d+)?|\S", text)[::-1]

        def expression(least):
            token = tokens.pop()
            value = -expression(3) if token == "-" else enclosed(")") if token == "(" else Fraction(token)
            while tokens[-1] in OPERATORS and OPERATORS[tokens[-1]][0] >= least:
                rank, apply = OPERATORS[tokens.pop()]
                right = expression(min(rank + 1, 3))
                if rank == 3 and right.denominator != 1:
                    raise ValueError("the exponent is not whole")
                value = apply(value, right)
            return value

        def enclosed(closer):
            value = expression(1)
            if tokens.pop() != closer:
                raise ValueError(f"expected {closer}")
            return value

        try:
            return enclosed("end")
        except ZeroDivisionError as error:
            raise ValueError("division by zero") from error
