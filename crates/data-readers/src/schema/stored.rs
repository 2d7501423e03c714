//! Storing a schema, and refusing one that no file could have given.

use hashbrown::HashSet;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Parts, Role, Schema, Shape, Table};
use crate::limits;

impl Serialize for Schema {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(to)
    }
}

impl<'de> Deserialize<'de> for Schema {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let parts = Parts::deserialize(from)?;
        parts.fault().map_or(Ok(()), |fault| Err(de::Error::custom(fault)))?;
        Ok(Self(parts))
    }
}

fn has_repeats<T: std::hash::Hash + Eq>(items: &[T]) -> bool {
    HashSet::<&T>::from_iter(items).len() < items.len()
}

impl Parts {
    fn fault(&self) -> Option<&'static str> {
        let is_positive_second = match (&self.positive_label, &self.classes[..]) {
            (Some(positive), [_, second]) => positive == second,
            (positive, classes) => positive.is_none() || classes.is_empty(),
        };
        match &self.file {
            _ if has_repeats(&self.classes) || self.classes.len() == 1 => {
                Some("the classes are not two or more different labels")
            }
            _ if !is_positive_second => Some("the positive label is not the second of two classes"),
            Shape::Libsvm { first_index: 2.., .. } => Some("the first index is neither 0 nor 1"),
            Shape::Libsvm { width, .. } | Shape::MatrixMarket { width } => {
                (*width > limits::DIMENSION).then_some("the width is past the limit")
            }
            Shape::Table(table) => table.fault(),
        }
    }
}

impl Table {
    fn fault(&self) -> Option<&'static str> {
        let roles = || self.columns.iter().map(|column| &column.role);
        let is_repeated = |single: &Role| roles().filter(|&role| role == single).count() > 1;
        if [Role::Target, Role::Weight, Role::Offset].iter().any(is_repeated) {
            return Some("there is more than one column of targets, weights or offsets");
        }
        roles().find_map(|role| match role {
            Role::Number { fill } if fill.is_some_and(f64::is_finite) != self.imputes => {
                Some("a column's mean is not there exactly if missing values are filled")
            }
            Role::Category { levels, .. } if levels.is_empty() || has_repeats(levels) => {
                Some("a column has no levels, or the same one twice")
            }
            _ => None,
        })
    }
}
