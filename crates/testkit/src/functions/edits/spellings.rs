//! Other spellings of one value.

use super::editor::{Editor, require};
use crate::functions::tree::*;
use crate::functions::types::*;

/// `0x10` for `16`, or `7 + 9`. Unsafe: a suffix changes the type of the operation.
pub fn constant(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, _| {
        if editor.is_safe() {
            let Op::Integer(value @ 0.., ty) = expr.op else { return None };
            let sum = binary(Op::Integer(value - 1, ty).of([]), "+", int(1));
            return Some(if value > 1 && ty == INT && editor.rng.u32(..4) == 0 {
                sum
            } else {
                Op::Hex(value, ty).of([])
            });
        }
        let (left, operator, right) = expr.as_binary()?;
        let suffixed = match right.op {
            Op::Real(digits @ "0.1", ty) => Op::Real(digits, if ty == FLOAT { DOUBLE } else { FLOAT }),
            Op::Integer(value @ 0.., INT) if [INT, SHORT, SCHAR].contains(&left.ty()) => {
                require(["<", "<=", ">", ">=", "/", "%", "-"].contains(&operator))?;
                Op::Integer(value, UINT)
            }
            _ => return None,
        };
        Some(binary(left, operator, suffixed.of([])))
    })
}

/// `p != (T *)0` for `p`, `*(a + i)` for `a[i]`, `p[0]` for `*p`. Unsafe: the access is narrower.
pub fn pointer(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, spot| match expr.op {
        Op::Deref if !editor.is_safe() && !spot.is_place => {
            let narrow = editor.lossy(expr.ty()).filter(|&ty| ty != BOOL && ty.is_integer())?;
            Some(Op::Deref.of([Op::Cast(narrow.pointer()).of([expr.args[0].clone()])]))
        }
        _ if !editor.is_safe() => None,
        _ if spot.is_test && expr.ty().is_pointer() => {
            let null = Op::Null(expr.ty()).of([]);
            Some(binary(expr.clone(), "!=", if editor.rng.bool() { Op::Cast(expr.ty()).of([null]) } else { null }))
        }
        Op::Index => Some(Op::Deref.of([binary(expr.args[0].clone(), "+", expr.args[1].clone())])),
        Op::Deref => Some(Op::Index.of([expr.args[0].clone(), int(0)])),
        _ => None,
    })
}

/// `++i`, `i += 1` and `i = i + 1` for `i++`. Unsafe: the value is used, or the operand is no longer grouped.
pub fn update(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, spot| {
        let place = expr.args.first()?.clone();
        let (operator, value) = match expr.op {
            Op::Postfix(twice) => {
                editor.side_condition(spot.is_discarded)?;
                match editor.rng.u32(..3) {
                    0 => return Some(Op::Prefix(twice).of([place])),
                    1 => return Some(Op::Assign(&twice[..1]).of([place, int(1)])),
                    _ => (&twice[..1], int(1)),
                }
            }
            Op::Assign("") => return None,
            Op::Assign(operator) if editor.is_safe() => (operator, expr.args[1].clone()),
            Op::Assign(outer) if editor.memory.expr(&expr.args[1]).is_pure() => {
                let (first, inner, second) = expr.args[1].as_binary()?;
                require(outer != inner && ["+", "-", "&", "|", "^"].contains(&inner))?;
                return Some(Op::Assign("").of([place.clone(), binary(binary(place, outer, first), inner, second)]));
            }
            _ => return None,
        };
        require(editor.memory.expr(&place).commutes_with(editor.memory.expr(&value)))?;
        Some(Op::Assign("").of([place.clone(), binary(place, operator, value)]))
    })
}

/// `b < a` for `a > b`. Unsafe: the first operand of `&&` or `||` guards the second, or one has effects.
pub fn swapped_operands(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, _| {
        let (left, operator, right) = expr.as_binary()?;
        let effects = [&left, &right].map(|side| editor.memory.expr(side));
        let mirrored = match operator {
            "<" => ">",
            ">" => "<",
            "<=" => ">=",
            ">=" => "<=",
            "==" | "!=" | "&&" | "||" => operator,
            "+" | "*" | "&" | "|" | "^" if expr.ty().is_integer() => operator,
            _ => return None,
        };
        let is_conditional = matches!(operator, "&&" | "||");
        editor.side_condition(!is_conditional || effects.iter().all(|side| side.is_speculable()))?;
        Some(binary(right, mirrored, left))
    })
}

/// The opposite comparison, and whether it is the exact negation.
pub fn opposite(test: &Expr) -> Option<(Expr, bool)> {
    let (left, operator, right) = test.as_binary()?;
    let opposite = [">=", ">", "<=", "<", "!=", "=="][COMPARISONS.iter().position(|&known| known == operator)?];
    let is_exact = !left.ty().common(right.ty()).is_real() || matches!(operator, "==" | "!=");
    Some((binary(left, opposite, right), is_exact))
}

/// `!(a >= b)` for `a < b`. Unsafe: either may be NaN.
pub fn negated_comparison(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, _| {
        let (opposite, is_exact) = opposite(expr)?;
        editor.side_condition(is_exact)?;
        Some(not(opposite))
    })
}

/// `x <= 17` or `!(17 < x)` for `x < 18`. Unsafe: the bound is a variable, so it can wrap.
pub fn shifted_bound(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, _| {
        let (left, operator, right) = expr.as_binary()?;
        let (other, shift) = match operator {
            "<" => ("<=", -1),
            ">=" => (">", -1),
            "<=" => ("<", 1),
            ">" => (">=", 1),
            _ => return None,
        };
        let (bound, is_exact) = match right.op {
            Op::Integer(value @ 0.., ty) if value + shift >= 0 || ty == INT => {
                (Op::Integer(value + shift, ty).of([]), left.ty().is_integer() && value + shift >= 0)
            }
            _ => (binary(right, if shift > 0 { "+" } else { "-" }, int(1)), false),
        };
        editor.side_condition(is_exact)?;
        Some(if other == "<=" && editor.rng.bool() {
            not(binary(bound, "<", left))
        } else {
            binary(left, other, bound)
        })
    })
}

/// De Morgan's laws, `x != 0` for `x`, and `? 1 : 0`. Unsafe: a true value is taken to be 1.
pub fn truth(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, spot| {
        let is_number = spot.is_test && !expr.is_truth() && expr.ty().is_integer();
        if !editor.is_safe() {
            return is_number.then(|| binary(expr.clone(), editor.rng.choice(["==", ">"]).unwrap_or("=="), int(1)));
        }
        match expr.as_binary() {
            Some((left, "&&", right)) => Some(not(binary(not(left), "||", not(right)))),
            Some((left, "||", right)) => Some(not(binary(not(left), "&&", not(right)))),
            _ if is_number => Some(binary(expr.clone(), "!=", int(0))),
            _ if expr.op == Op::Unary("!") => Some(binary(expr.args[0].clone(), "==", int(0))),
            _ if expr.is_truth() && !spot.is_test => Some(Op::Choose.of([expr.clone(), int(1), int(0)])),
            _ => None,
        }
    })
}

/// Shifts and masks for powers of two, and regrouped sums. Unsafe: they hold only for other types.
pub fn arithmetic(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, _| {
        require(editor.memory.expr(expr).is_pure())?;
        let (new, is_exact) = if let Op::Cast(ty @ (UCHAR | SCHAR)) = expr.op {
            let operand = expr.args[0].clone();
            let is_exact = ty == UCHAR && operand.ty().promoted() == INT;
            (binary(operand, "&", Op::Hex(255, INT).of([])), is_exact)
        } else {
            let (left, operator, right) = expr.as_binary()?;
            let power = right.constant().filter(|&value| right.ty() == INT && [2, 4, 8].contains(&value));
            let is_natural = left.ty().is_unsigned();
            match (operator, power, left.as_binary()) {
                ("/", Some(power), _) => (binary(left, ">>", int(power.ilog2().into())), is_natural),
                ("%", Some(power), _) => (binary(left, "&", int(power - 1)), is_natural),
                ("*", Some(2), _) if left.ty().is_integer() => (binary(left.clone(), "+", left), true),
                ("+", _, Some((first, "+", second))) if !expr.ty().is_pointer() => {
                    let is_uniform = [&first, &second, &right].iter().all(|term| term.ty().promoted() == expr.ty());
                    (binary(first, "+", binary(second, "+", right)), is_uniform && expr.ty().is_integer())
                }
                ("-", ..) if expr.ty().is_integer() => {
                    let is_exact = right.ty().promoted() == expr.ty();
                    (binary(left, "+", Op::Unary("-").of([right])), is_exact)
                }
                _ => return None,
            }
        };
        editor.side_condition(is_exact)?;
        Some(new)
    })
}
