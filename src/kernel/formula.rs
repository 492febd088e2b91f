//! `formula!`, which builds a term from something close to its usual notation.

/// `formula!(terms; (0 <= m) => (low(v, m) < pow2(m)))`. An operand is a name, a number, a call of a
/// constructor or a formula in brackets. Operators have no precedence: they apply from left to right.
#[macro_export]
macro_rules! formula {
    ($t:expr; $($formula:tt)+) => { $crate::formula_operands!($t; [] $($formula)+) };
}

#[doc(hidden)]
#[macro_export]
macro_rules! formula_operands {
    // Brackets around each call make every operand a single token.
    ($t:expr; [$($done:tt)*] $f:ident ($($args:tt)*) $($rest:tt)*) => {
        $crate::formula_operands!($t; [$($done)* {$f [] [] $($args)*}] $($rest)*)
    };
    ($t:expr; [$($done:tt)*] $next:tt $($rest:tt)*) => {
        $crate::formula_operands!($t; [$($done)* $next] $($rest)*)
    };
    ($t:expr; [$($done:tt)*]) => { $crate::formula_operators!($t; $($done)*) };
}

#[doc(hidden)]
#[macro_export]
macro_rules! formula_operators {
    ($t:expr; @ $f:ident $($operand:tt)*) => {{
        let operands = ($($crate::formula_operators!($t; $operand),)*);
        $crate::formula_operators!($t; @@ $f operands $($operand)*)
    }};
    ($t:expr; @@ $f:ident $o:ident $a:tt) => { $t.$f($o.0) };
    ($t:expr; @@ $f:ident $o:ident $a:tt $b:tt) => { $t.$f($o.0, $o.1) };
    ($t:expr; @@ $f:ident $o:ident $a:tt $b:tt $c:tt) => { $t.$f($o.0, $o.1, $o.2) };
    ($t:expr; {$f:ident [$($arg:tt)*] [$($last:tt)*]}) => {
        $crate::formula_operators!($t; @ $f $($arg)* ($($last)*))
    };
    ($t:expr; {$f:ident [$($arg:tt)*] [$($last:tt)*] , $($rest:tt)*}) => {
        $crate::formula_operators!($t; {$f [$($arg)* ($($last)*)] [] $($rest)*})
    };
    ($t:expr; {$f:ident $args:tt [$($last:tt)*] $next:tt $($rest:tt)*}) => {
        $crate::formula_operators!($t; {$f $args [$($last)* $next] $($rest)*})
    };
    ($t:expr; ($($inner:tt)+)) => { $crate::formula_operands!($t; [] $($inner)+) };
    ($t:expr; - $a:tt) => { $crate::formula_operators!($t; @ negate $a) };
    ($t:expr; $name:ident) => { $name };
    ($t:expr; $number:literal) => { $t.number($number) };
    ($t:expr; ! $a:tt) => { $crate::formula_operators!($t; @ not $a) };
    ($t:expr; $a:tt + $b:tt) => { $crate::formula_operators!($t; @ add $a $b) };
    ($t:expr; $a:tt - $b:tt) => { $crate::formula_operators!($t; @ subtract $a $b) };
    ($t:expr; $a:tt * $b:tt) => { $crate::formula_operators!($t; @ multiply $a $b) };
    ($t:expr; $a:tt == $b:tt) => { $crate::formula_operators!($t; @ equal $a $b) };
    ($t:expr; $a:tt <= $b:tt) => { $crate::formula_operators!($t; @ at_most $a $b) };
    ($t:expr; $a:tt < $b:tt) => { $crate::formula_operators!($t; @ less $a $b) };
    ($t:expr; $a:tt => $b:tt) => { $crate::formula_operators!($t; @ implies $a $b) };
    ($t:expr; $a:tt $(&& $b:tt)+) => {{
        let all = [$crate::formula_operators!($t; $a) $(, $crate::formula_operators!($t; $b))+];
        $t.and(all)
    }};
    ($t:expr; $a:tt $(|| $b:tt)+) => {{
        let any = [$crate::formula_operators!($t; $a) $(, $crate::formula_operators!($t; $b))+];
        $t.or(any)
    }};
    ($t:expr; $a:tt $sign:tt $b:tt $($rest:tt)+) => {{
        let left = $crate::formula_operators!($t; $a $sign $b);
        $crate::formula_operators!($t; left $($rest)+)
    }};
}
