//! A finished frame, brought down to the colours and characters that the terminal has.

use ratatui::buffer::Buffer;
use ratatui::style::Color;

use super::look::Look;
use crate::settings::{Colours, Glyphs};

pub fn adapt(buffer: &mut Buffer, look: &Look) {
    for cell in &mut buffer.content {
        // A blank shows no foreground, so give all the same one and spare the link its changes.
        if cell.symbol() == " " && cell.modifier.is_empty() {
            cell.fg = look.theme.text;
        }
        (cell.fg, cell.bg) = (reduce(cell.fg, look.colours), reduce(cell.bg, look.colours));
        if look.glyphs == Glyphs::Ascii && !cell.symbol().is_ascii() {
            cell.set_char(ascii(cell.symbol().chars().next().unwrap_or('?')));
        }
    }
}

fn reduce(colour: Color, depth: Colours) -> Color {
    let Color::Rgb(r, g, b) = colour else { return colour };
    let rgb = [r, g, b].map(i32::from);
    let (high, low) = (rgb[0].max(rgb[1]).max(rgb[2]), rgb[0].min(rgb[1]).min(rgb[2]));
    match depth {
        Colours::Indexed => {
            let steps = rgb.map(|part| if part < 48 { 0 } else { (part - 35).max(40) / 40 });
            let grey = ((rgb.iter().sum::<i32>() / 3 - 3) / 10).clamp(0, 23);
            let distance = |other: [i32; 3]| rgb.iter().zip(other).map(|(a, b)| (a - b).pow(2)).sum::<i32>();
            let in_cube =
                distance(steps.map(|step| if step == 0 { 0 } else { 55 + 40 * step })) <= distance([8 + 10 * grey; 3]);
            Color::Indexed(if in_cube { 16 + 36 * steps[0] + 6 * steps[1] + steps[2] } else { 232 + grey } as u8)
        }
        // By hue, since the nearest of sixteen colours to any pastel is grey.
        Colours::Basic if high - low < 50 => match high {
            ..50 => Color::Black,
            50..140 => Color::DarkGray,
            140..225 => Color::Gray,
            _ => Color::White,
        },
        Colours::Basic => {
            use Color::*;
            let hue = rgb.iter().enumerate().map(|(i, part)| usize::from(2 * part > high + low) << i).sum::<usize>();
            let bright = [Black, LightRed, LightGreen, LightYellow, LightBlue, LightMagenta, LightCyan, White];
            if high > 205 { bright[hue] } else { [Black, Red, Green, Yellow, Blue, Magenta, Cyan, Gray][hue] }
        }
        Colours::Auto | Colours::True | Colours::None => colour,
    }
}

fn ascii(symbol: char) -> char {
    const LIKE: &[(&str, char)] = &[
        ("─━╌–—−", '-'),
        ("│", '|'),
        ("╭╮╰╯┤⁺", '+'),
        ("▲↑", '^'),
        ("▼↓ν", 'v'),
        ("▸→≥", '>'),
        ("←≤", '<'),
        ("●•", '*'),
        ("◆", '@'),
        ("○", 'o'),
        ("·…░", '.'),
        ("▒┆", ':'),
        ("█▓▇▆▅", '#'),
        ("▄▃", '='),
        ("▁▂", '_'),
        ("⁻", '-'),
        ("′’", '\''),
        ("×✗", 'x'),
        ("✓", 'y'),
        ("η", 'n'),
        ("α", 'a'),
        ("π", 'p'),
        ("φ", 'f'),
        ("Φ", 'F'),
        ("ε", 'e'),
        ("Δ", 'd'),
        ("±", '~'),
        ("ᶜ", 'c'),
        ("£", 'L'),
        ("€", 'E'),
        ("ξ", 'x'),
        ("é", 'e'),
        ("┃", '!'),
    ];
    LIKE.iter().find(|(family, _)| family.contains(symbol)).map_or('?', |(_, plain)| *plain)
}
