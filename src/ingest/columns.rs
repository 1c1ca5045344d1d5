//! Whole columns decoded to plain numbers, for the fast path.
//!
//! A value that these loops cannot take is marked, and its row goes by way of [`Value`].

use std::borrow::Cow;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, TimeUnit};
use runoff_core::triangle::{Amount, MISSING};
use rustc_hash::FxHashMap;

use super::value::{Value, day_of, units_per_day};

pub const NO_DAY: i32 = i32::MIN;
/// An amount that is missing, is not a number, or is too large for the fast path.
pub const NO_AMOUNT: i64 = i64::MIN;

fn mark_nulls<T: Copy>(array: &dyn Array, values: &mut [T], mark: T) {
    if let Some(nulls) = array.nulls().filter(|nulls| nulls.null_count() > 0) {
        (!nulls.inner()).set_indices().for_each(|row| values[row] = mark);
    }
}

/// Days since 1970.
pub fn days(array: &dyn Array) -> Cow<'_, [i32]> {
    // Inlined with a constant unit, the division becomes a multiplication.
    #[inline(always)]
    fn of_times<T: ArrowTimestampType>(array: &dyn Array) -> Vec<i32> {
        array
            .as_primitive::<T>()
            .values()
            .iter()
            .map(|&time| day_of(time, units_per_day(T::UNIT)))
            .collect()
    }
    let mut days: Cow<[i32]> = match array.data_type() {
        DataType::Date32 => array.as_primitive::<Date32Type>().values()[..].into(),
        DataType::Timestamp(TimeUnit::Millisecond, _) => {
            of_times::<TimestampMillisecondType>(array).into()
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            of_times::<TimestampMicrosecondType>(array).into()
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            of_times::<TimestampNanosecondType>(array).into()
        }
        _ => (0..array.len())
            .map(|row| Value::at(array, row).any_day().map_or(NO_DAY, |day| day.epoch_days()))
            .collect(),
    };
    if array.null_count() > 0 {
        mark_nulls(array, days.to_mut(), NO_DAY);
    }
    days
}

/// Millionths of the unit.
pub fn amounts(array: &dyn Array, out: &mut Vec<i64>) {
    // Below 2^51, adding this rounds to the nearest integer and leaves it in the low bits. Unlike
    // a cast, that vectorises on every x86-64 processor.
    const SHIFT: f64 = 1.5 * (1_u64 << 52) as f64;
    let of_float = |value: f64| {
        let scaled = value * Amount::SCALE;
        let rounded = (scaled + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits()) as i64;
        if scaled.abs() < (1_u64 << 51) as f64 { rounded } else { NO_AMOUNT }
    };
    let of_digits = |digits: Option<i64>, power: i64| {
        digits.and_then(|d| d.checked_mul(power)).unwrap_or(NO_AMOUNT)
    };
    macro_rules! each {
        ($type:ty, $convert:expr) => {
            out.extend(array.as_primitive::<$type>().values().iter().copied().map($convert))
        };
    }
    out.clear();
    match *array.data_type() {
        DataType::Float64 => each!(Float64Type, of_float),
        DataType::Float32 => each!(Float32Type, |value| of_float(value.into())),
        DataType::Int64 => each!(Int64Type, |value| of_digits(Some(value), 1_000_000)),
        DataType::Int32 => each!(Int32Type, |value| i64::from(value) * 1_000_000),
        DataType::Decimal128(_, scale @ 0..=6) => {
            let power = 10_i64.pow((6 - scale) as u32);
            each!(Decimal128Type, |digits| of_digits(digits.try_into().ok(), power));
        }
        _ => out.extend((0..array.len()).map(|row| {
            let amount = Value::at(array, row).amount().ok();
            of_digits(amount.and_then(|amount| amount.millionths().try_into().ok()), 1)
        })),
    }
    mark_nulls(array, out, NO_AMOUNT);
}

/// Turns a column of keys into codes, asking for each distinct key's code once rather than by row.
#[derive(Default)]
pub struct Coder {
    /// The dictionary last seen, with its entries' codes.
    dictionary: Option<(ArrayRef, Vec<u32>)>,
    integers: FxHashMap<i64, u32>,
    /// Keys of any other type, by their text.
    others: FxHashMap<String, u32>,
    pub codes: Vec<u32>,
}

impl Coder {
    const REMEMBERED_KEYS: usize = 1 << 17;

    pub fn read(&mut self, array: &dyn Array, mut code_of: impl FnMut(&str) -> u32) {
        self.codes.clear();
        if self.integers.len() + self.others.len() > Self::REMEMBERED_KEYS {
            self.integers.clear();
            self.others.clear();
        }
        macro_rules! integers {
            ($type:ty) => {
                self.codes.extend(array.as_primitive::<$type>().values().iter().map(|&number| {
                    *self
                        .integers
                        .entry(number.into())
                        .or_insert_with(|| code_of(&number.to_string()))
                }))
            };
        }
        match array.data_type() {
            DataType::Dictionary(..) => {
                let array = array.as_dictionary::<Int32Type>();
                let values = array.values();
                let known = self
                    .dictionary
                    .take()
                    .filter(|(last, _)| last.to_data().ptr_eq(&values.to_data()));
                let (_, codes) = self.dictionary.insert(known.unwrap_or_else(|| {
                    (
                        values.clone(),
                        (0..values.len()).map(|at| code_of(&Value::at(values, at).key())).collect(),
                    )
                }));
                // The key under a null may be anything; nulls are mended below.
                let code = |&key: &i32| codes.get(key as usize).copied().unwrap_or(0);
                self.codes.extend(array.keys().values().iter().map(code));
            }
            DataType::Int64 if array.null_count() == 0 => integers!(Int64Type),
            DataType::Int32 if array.null_count() == 0 => integers!(Int32Type),
            DataType::Int16 if array.null_count() == 0 => integers!(Int16Type),
            DataType::Int8 if array.null_count() == 0 => integers!(Int8Type),
            _ => self.codes.extend((0..array.len()).map(|row| {
                let key = Value::at(array, row).key();
                match self.others.get(&*key) {
                    Some(&code) => code,
                    None => *self.others.entry(key.to_string()).or_insert(code_of(&key)),
                }
            })),
        }
        if array.null_count() > 0 {
            mark_nulls(array, &mut self.codes, code_of(MISSING));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::*;
    use rand::RngExt;
    use runoff_core::stats::Seed;

    use super::*;

    /// Numbers of every size and both signs, with some nulls.
    fn numbers() -> Vec<Option<i64>> {
        let mut rng = Seed::new(3).rng();
        let number =
            |_| rng.random_bool(0.9).then(|| rng.random::<i64>() >> rng.random_range(0..64));
        (0..20_000).map(number).collect()
    }

    #[test]
    fn fast_amounts_equal_the_plain_ones_or_are_marked() {
        let floats = numbers().into_iter().map(|n| n.map(|n| n as f64 / 2e6));
        let floats: Float64Array = floats.chain([f64::NAN, f64::INFINITY].map(Some)).collect();
        let decimals = |scale| {
            let digits: Decimal128Array =
                numbers().into_iter().map(|n| n.map(i128::from)).collect();
            Arc::new(digits.with_precision_and_scale(38, scale).unwrap())
        };
        let arrays: [ArrayRef; 6] = [
            Arc::new(floats.unary::<_, Float32Type>(|x| x as f32)),
            Arc::new(floats),
            Arc::new(Int64Array::from(numbers()).unary::<_, Int32Type>(|x| x as i32)),
            Arc::new(Int64Array::from(numbers())),
            decimals(2),
            decimals(9),
        ];
        let mut fast = Vec::new();
        for array in arrays {
            amounts(&array, &mut fast);
            for (row, &fast) in fast.iter().enumerate() {
                match Value::at(&array, row).amount() {
                    Ok(plain) if fast == NO_AMOUNT => assert!(plain.to_f64().abs() > 2e9),
                    Ok(plain) => assert_eq!(i128::from(fast), plain.millionths()),
                    Err(_) => assert_eq!(fast, NO_AMOUNT),
                }
            }
        }
    }

    #[test]
    fn fast_days_equal_the_plain_ones() {
        let arrays: [ArrayRef; 4] = [
            Arc::new(Int64Array::from(numbers()).unary::<_, Date32Type>(|x| x as i32)),
            Arc::new(TimestampMillisecondArray::from(numbers())),
            Arc::new(TimestampMicrosecondArray::from(numbers())),
            Arc::new(TimestampNanosecondArray::from(numbers())),
        ];
        for array in arrays {
            for (row, &fast) in days(&array).iter().enumerate() {
                assert_eq!(
                    fast,
                    Value::at(&array, row).any_day().map_or(NO_DAY, |day| day.epoch_days())
                );
            }
        }
        let last_moment_of_1969 = TimestampMillisecondArray::from(vec![-1]);
        assert_eq!(*days(&last_moment_of_1969), [-1]);
    }

    #[test]
    fn codes_follow_the_text_when_dictionaries_change() {
        let names = ["a", "b", "7", MISSING];
        let mut coder = Coder::default();
        let mut read = |array: &dyn Array| {
            coder.read(array, |key| names.iter().position(|name| *name == key).unwrap() as u32);
            coder.codes.clone()
        };
        let dictionary =
            |keys: [Option<&str>; 3]| keys.into_iter().collect::<DictionaryArray<Int32Type>>();
        assert_eq!(read(&dictionary([Some("a"), None, Some("b")])), [0, 3, 1]);
        assert_eq!(read(&dictionary([Some("b"), Some(""), Some("a")])), [1, 3, 0]);
        assert_eq!(read(&Int32Array::from(vec![7])), [2]);
        assert_eq!(read(&Int64Array::from(vec![Some(7), None])), [2, 3]);
    }
}
