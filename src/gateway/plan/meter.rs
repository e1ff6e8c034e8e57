//! Counts the memory that planning takes, which also bounds its time.

use crate::model::{Error, Result, limits};

/// Takes bytes from the request's budget, or ends the request.
pub type Pay = fn(usize) -> Result<()>;

const INSTALMENT: usize = 16 << 10;
/// One field, for one of the types that it may be asked of.
const STEP_BYTES: usize = 160;

pub struct Meter {
    pay: Pay,
    used: usize,
    paid: usize,
}

impl Meter {
    pub fn new(pay: Pay) -> Self {
        Self {
            pay,
            used: 0,
            paid: 0,
        }
    }

    pub fn steps(&mut self, count: usize) -> Result<()> {
        self.add(count * STEP_BYTES)
    }

    pub fn add(&mut self, bytes: usize) -> Result<()> {
        self.used += bytes;
        if self.used > limits::REPLY_BYTES {
            let size = limits::REPLY_BYTES >> 20;
            return Err(Error::over(&format!("memory limit of {size} MiB")));
        }
        if self.used > self.paid + INSTALMENT {
            (self.pay)(self.used - std::mem::replace(&mut self.paid, self.used))?;
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.used
    }
}
