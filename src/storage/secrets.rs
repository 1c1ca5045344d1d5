//! A store's errors, without what could let their reader in.

/// The variables whose values are never shown.
const SECRETS: [&str; 5] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "AWS_TOKEN",
    "AWS_SSE_CUSTOMER_KEY_BASE64",
];

pub fn hide(message: &str) -> String {
    let values = SECRETS.iter().filter_map(|name| std::env::var(name).ok());
    without(message, &values.collect::<Vec<_>>())
}

fn without(message: &str, secrets: &[String]) -> String {
    // A refusal's body can repeat the whole signed request. Its code alone is safe.
    let (start, body) = message.split_at(message.find(['<', '{']).unwrap_or(message.len()));
    let code = body.split_once("<Code>").and_then(|(_, rest)| rest.split_once('<'));
    let words = start.split_whitespace().chain(code.map(|(code, _)| code));
    let plain = |word: &str| match word.split_once("://") {
        Some((scheme, rest)) => {
            let address = rest.split('?').next().unwrap_or_default();
            format!("{scheme}://{}", address.rsplit('@').next().unwrap_or_default())
        }
        None => word.to_owned(),
    };
    let text = words.map(plain).collect::<Vec<_>>().join(" ");
    let secrets = secrets.iter().map(|secret| secret.trim()).filter(|secret| secret.len() > 3);
    secrets.fold(text, |text, secret| text.replace(secret, "[hidden]"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_status_and_code_and_no_credential() {
        let message = "GET https://me:pass@host/b?token=abc for key1234: 403 Forbidden: <?xml?>\
                       <Error><Code>SignatureDoesNotMatch</Code><Canonical>x-amz-security-token:t";
        assert_eq!(
            without(message, &["key1234".into()]),
            "GET https://host/b for [hidden]: 403 Forbidden: SignatureDoesNotMatch"
        );
    }
}
