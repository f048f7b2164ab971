//! The one error type: what went wrong, where, and what to do about it.

use std::fmt;

/// A result whose error is meant for the user.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an error is, which decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// Bad data, or work that failed.
    Data,
    /// A command line that makes no sense.
    Usage,
    /// The reader of our output went away, which is no failure.
    ClosedPipe,
    /// A risk limit is exceeded.
    LimitBreached,
    /// The user stopped the work.
    Interrupted,
}

/// A message for the user that names the place and the fix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    pub fault: Fault,
    /// The assets that it concerns, if it concerns nothing else. The others can then go on.
    pub assets: Vec<String>,
}

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), fault: Fault::Data, assets: Vec::new() }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(message).with_fault(Fault::Usage)
    }

    pub fn with_fault(self, fault: Fault) -> Self {
        Self { fault, ..self }
    }

    pub fn of_assets(self, assets: impl IntoIterator<Item = String>) -> Self {
        Self { assets: assets.into_iter().collect(), ..self }
    }

    /// Puts a wider place, such as a file, in front of the message.
    pub fn within(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let closed = error.kind() == std::io::ErrorKind::BrokenPipe;
        Self::new(error.to_string()).with_fault(if closed { Fault::ClosedPipe } else { Fault::Data })
    }
}

/// Adds a place to any error on its way up.
pub trait Within<T> {
    fn within(self, place: impl fmt::Display) -> Result<T>;
}

impl<T, E: fmt::Display> Within<T> for Result<T, E> {
    fn within(self, place: impl fmt::Display) -> Result<T> {
        self.map_err(|error| Error::new(error.to_string()).within(place))
    }
}

/// Returns early with a formatted [`Error`].
macro_rules! bail {
    ($($argument:tt)*) => { return Err($crate::error::Error::new(format!($($argument)*))) };
}
pub(crate) use bail;
