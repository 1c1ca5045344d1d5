//! Which model leads a run's summary, its checks and its report.
//!
//! This is the rule where the pipeline has no `headline`. It takes the models' methods, in the order of
//! the suite, so that it serves for a pipeline and for a published run alike.

/// The model that stands for the others: the last blend, if there is one.
pub fn headline<'a>(methods: impl Iterator<Item = &'a str>) -> Option<usize> {
    let blends = methods.enumerate().filter(|&(_, method)| method == "blend");
    blends.last().map(|(position, _)| position)
}

/// The headline, or else the first model.
pub fn position<'a>(methods: impl Iterator<Item = &'a str>) -> usize {
    headline(methods).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_blend_leads_or_else_the_first_model() {
        assert_eq!(position(["mack", "blend", "blend", "heyer"].into_iter()), 2);
        assert_eq!(position(["mack", "heyer"].into_iter()), 0);
        assert_eq!(headline(["mack", "heyer"].into_iter()), None);
    }
}
