//! Text from users' files, made safe to show.

/// Replaces control and direction-changing characters, which a terminal would obey.
pub fn plain(text: &str) -> String {
    let obeyed = |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if obeyed(c) { '?' } else { c }).collect()
}

/// A value from a file for use in a message: in backticks, and cut if it is long.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let head: String = text.chars().take(LONGEST).collect();
    format!("`{}{}`", plain(&head), if head.len() < text.len() { "…" } else { "" })
}

/// The candidate that is spelled most like `word`, if any is close.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let scored = candidates.into_iter().map(|c| (strsim::jaro_winkler(&word, &c.to_lowercase()), c));
    scored.filter(|(score, _)| *score > 0.7).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, c)| c)
}

/// `1 day`, `2 days`.
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// A number with `decimals` places and thousands separated by commas; a dash if it is missing.
pub fn grouped(value: f64, decimals: usize) -> String {
    if !value.is_finite() {
        return "-".into();
    }
    let digits = format!("{:.decimals$}", value.abs());
    let whole = digits.find('.').unwrap_or(digits.len());
    let mut text = String::from(if value < 0.0 && digits.bytes().any(|b| b > b'0') { "-" } else { "" });
    for (i, c) in digits.char_indices() {
        if i > 0 && i < whole && (whole - i).is_multiple_of(3) {
            text.push(',');
        }
        text.push(c);
    }
    text
}

/// `2.5%` for 0.025.
pub fn percent(share: f64) -> String {
    format!("{}%", (share * 1e4).round() / 100.0)
}

/// [`grouped`], with a plus sign on gains.
pub fn signed(value: f64, decimals: usize) -> String {
    let text = grouped(value, decimals);
    if value > 0.0 && text.bytes().any(|b| b > b'0') { format!("+{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_codes_are_defused() {
        assert_eq!(plain("a\x1b[31m\u{9b}b\u{202e}"), "a?[31m?b?");
    }

    #[test]
    fn numbers_are_grouped_and_never_minus_zero() {
        assert_eq!(grouped(-1_234_567.891, 1), "-1,234,567.9");
        assert_eq!(grouped(-0.004, 2), "0.00");
        assert_eq!(signed(999.9, 0), "+1,000");
        assert_eq!(grouped(f64::NAN, 0), "-");
    }
}
