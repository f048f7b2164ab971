//! Numbers as people write them.

pub use crate::settings::layout::Decimal;

/// A cell's possible values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Missing,
    /// The same whatever the decimal mark.
    Plain(f64),
    /// Valid under one mark alone, and so evidence for it.
    Only(Decimal, f64),
    /// `1.234` or `1,234`.
    Either {
        point: f64,
        comma: f64,
    },
    Invalid,
}

const MISSING: [&str; 14] =
    ["", "-", "--", "–", "—", "n/e", "n/a", "n.a.", "n.e.", "na", "#n/a", "null", "nan", "none"];

/// Nothing in a market comes near this, and sums of such numbers stay finite.
pub const LARGEST: f64 = 1e12;

pub fn parse(cell: &str) -> Number {
    if let Some(number) = simple(cell.as_bytes()) {
        return number;
    }
    if MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell)) {
        return Number::Missing;
    }
    let text: String = cell
        .chars()
        .filter(|c| !matches!(c, '€' | '£' | '$'))
        .map(|c| if matches!(c, '−' | '–') { '-' } else { c })
        .collect();
    let text = text.trim();
    let bracketed = text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    let (sign, digits) = match bracketed.or_else(|| text.strip_prefix('-')).or_else(|| text.strip_suffix('-')) {
        Some(digits) => (-1.0, digits.trim()),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let read = |mark, other| unsigned(digits, mark, other).filter(|value| *value < LARGEST).map(|value| sign * value);
    match (read('.', ','), read(',', '.')) {
        (None, None) => Number::Invalid,
        (Some(point), Some(comma)) if point != comma => Number::Either { point, comma },
        (Some(value), Some(_)) => Number::Plain(value),
        (Some(value), None) | (None, Some(value)) if digits.contains(['e', 'E']) => Number::Plain(value),
        (Some(value), None) => Number::Only(Decimal::Point, value),
        (None, Some(value)) => Number::Only(Decimal::Comma, value),
    }
}

/// The fast path: up to 12 digits with at most a minus and a point, which one division converts exactly.
fn simple(cell: &[u8]) -> Option<Number> {
    const POWERS: [f64; 13] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12];
    let (sign, digits) = cell.strip_prefix(b"-").map_or((1.0, cell), |rest| (-1.0, rest));
    if digits.len() > 12 || !digits.last()?.is_ascii_digit() {
        return None;
    }
    let (mut whole, mut point) = (0i64, None);
    for (i, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => whole = whole * 10 + i64::from(byte - b'0'),
            b'.' if point.is_none() => point = Some(i),
            _ => return None,
        }
    }
    let all = sign * whole as f64;
    Some(match point.map(|at| (at, digits.len() - at - 1)) {
        None => Number::Plain(all),
        Some((1..=3, 3)) if digits[0] != b'0' => Number::Either { point: all / 1e3, comma: all },
        Some((_, decimals)) => Number::Only(Decimal::Point, all / POWERS[decimals]),
    })
}

fn unsigned(text: &str, mark: char, other: char) -> Option<f64> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).map_or((text, None), |(m, e)| (m, Some(e)));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    let grouped_well = groups.len() == 1
        || (exponent.is_none()
            && (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|g| g.len() == 3));
    let all_digits = groups.iter().chain([&fraction]).all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    let valid = grouped_well && all_digits && !(whole.is_empty() && fraction.is_empty());
    valid.then(|| format!("{}.{fraction}0e{}", groups.concat(), exponent.unwrap_or("0")).parse().ok()).flatten()
}

impl Number {
    /// The value under a decimal mark: NaN if missing, `None` if it is no such number.
    pub fn under(self, decimal: Decimal) -> Option<f64> {
        match self {
            Self::Missing => Some(f64::NAN),
            Self::Plain(value) => Some(value),
            Self::Only(mark, value) => (mark == decimal).then_some(value),
            Self::Either { point, comma } => Some(if decimal == Decimal::Point { point } else { comma }),
            Self::Invalid => None,
        }
    }
}
