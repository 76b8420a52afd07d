//! Enums whose values have names, as the command line and the JSON output spell them.

/// Gives an enum `name` and `Display`. With `as "a noun"`, it also gets `FromStr`.
macro_rules! named {
    ($enum:ident { $($variant:ident = $name:literal),+ $(,)? }) => {
        impl $enum {
            /// Its name, which is one of:
            $(#[doc = concat!("`", $name, "`")])+
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $enum {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.name())
            }
        }
    };
    ($enum:ident as $noun:literal { $($variant:ident = $name:literal),+ $(,)? }) => {
        $crate::named::named!($enum { $($variant = $name),+ });

        impl $enum {
            pub(crate) fn choices() -> String {
                format!("{} is one of {}", $noun, [$($name),+].join(", "))
            }
        }

        impl std::str::FromStr for $enum {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::invalid(format!("{}, not {text:?}", Self::choices()))),
                }
            }
        }
    };
}

pub(crate) use named;
