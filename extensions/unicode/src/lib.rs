//! What strings need Unicode's tables for, and their bytes.

use sinew_bridge::{List, Reply, Str};
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

sinew_bridge::entry_points! {
    sinew_unicode_graphemes(String) -> List;
    sinew_unicode_words(String) -> List;
    sinew_unicode_normalize(String, String) -> String;
    sinew_unicode_fold(String) -> String;
    sinew_unicode_encode(String) -> List;
    sinew_unicode_decode(List) -> String;
}

#[unsafe(no_mangle)]
extern "C" fn sinew_unicode_graphemes(string: Str) -> Reply<List> {
    string.text().graphemes(true).collect::<List>().into()
}

#[unsafe(no_mangle)]
extern "C" fn sinew_unicode_words(string: Str) -> Reply<List> {
    string.text().unicode_words().collect::<List>().into()
}

#[unsafe(no_mangle)]
extern "C" fn sinew_unicode_normalize(string: Str, form: Str) -> Reply<Str> {
    let text = string.text();
    Reply::of(match form.text() {
        "NFC" => Ok(text.nfc().collect::<String>()),
        "NFD" => Ok(text.nfd().collect()),
        "NFKC" => Ok(text.nfkc().collect()),
        "NFKD" => Ok(text.nfkd().collect()),
        other => Err(format!("normalize: the form is \"NFC\", \"NFD\", \"NFKC\" or \"NFKD\", not {other:?}")),
    })
}

#[unsafe(no_mangle)]
extern "C" fn sinew_unicode_fold(string: Str) -> Reply<Str> {
    caseless::default_case_fold_str(string.text()).into()
}

#[unsafe(no_mangle)]
extern "C" fn sinew_unicode_encode(string: Str) -> Reply<List> {
    string.text().bytes().map(f64::from).collect::<List>().into()
}

#[unsafe(no_mangle)]
extern "C" fn sinew_unicode_decode(list: List) -> Reply<Str> {
    let bytes = list.values().enumerate().map(|(index, item)| match item.number() {
        Some(number) if f64::from(number as u8) == number => Ok(number as u8),
        _ => Err(format!("fromUtf8: item {index} is not a whole number from 0 to 255")),
    });
    Reply::of(bytes.collect::<Result<Vec<u8>, String>>().and_then(|bytes| {
        String::from_utf8(bytes).map_err(|error| {
            let index = error.utf8_error().valid_up_to();
            format!("fromUtf8: item {index}, {:#04x}, does not start a whole character", error.as_bytes()[index])
        })
    }))
}
