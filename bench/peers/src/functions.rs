//! Each crate's functions, with the settings that its authors recommend.

use std::hash::Hash;

use dsi_progress_logger::no_logs;
use mem_dbg::{MemSize, SizeFlags};
use ph::phast::{self, DefaultCompressedArray, Params, SeedOnly, ShiftOnly, ShiftOnlyWrapped};
use ph::seeds::Bits8;
use ph::{BuildSeededHasher, GetSize};
use ptr_hash::hash::KeyHasher;
use ptr_hash::{CompactPtrHash, DefaultPtrHash, PtrHashParams};
use sux::func::PHastR;
use sux::utils::ToSig;

/// How far ahead the batched lookups prefetch.
const BATCH: usize = 32;

pub trait Key: Copy + Hash + Send + Sync + 'static {}

impl<K: Copy + Hash + Send + Sync + 'static> Key for K {}

pub trait Function<K>: Sized {
    const HAS_BATCHES: bool = false;

    fn build(keys: &[K]) -> Option<Self>;
    fn bytes(&self) -> usize;
    fn slot(&self, key: &K) -> usize;

    fn sum_in_batches(&self, keys: &[K]) -> usize {
        keys.iter().map(|key| self.slot(key)).sum()
    }
}

macro_rules! ptr_hash_function {
    ($function:ident, $parameters:expr) => {
        impl<K: Key, H: KeyHasher<K>> Function<K> for $function<H, K> {
            const HAS_BATCHES: bool = true;

            fn build(keys: &[K]) -> Option<Self> {
                Self::try_new(keys, $parameters)
            }

            fn bytes(&self) -> usize {
                let (pilots, remap) = self.bits_per_element();
                ((pilots + remap) * self.n() as f64 / 8.0) as usize
            }

            #[inline(always)]
            fn slot(&self, key: &K) -> usize {
                self.index(key)
            }

            fn sum_in_batches(&self, keys: &[K]) -> usize {
                self.index_stream::<BATCH, _>(keys).sum()
            }
        }
    };
}

ptr_hash_function!(DefaultPtrHash, PtrHashParams::default());
ptr_hash_function!(CompactPtrHash, PtrHashParams::default_compact());

pub type PHast<S> = phast::Function<Bits8, SeedOnly, DefaultCompressedArray, S>;
pub type PHastPlus<S> = phast::Function2<Bits8, ShiftOnlyWrapped, DefaultCompressedArray, S>;
pub type PHastPlusNoWrap<S> = phast::Function2<Bits8, ShiftOnly, DefaultCompressedArray, S>;

macro_rules! phast_function {
    ($function:ident, $chooser:expr) => {
        impl<K: Key, S: BuildSeededHasher + Default> Function<K> for $function<S> {
            fn build(keys: &[K]) -> Option<Self> {
                let parameters = Params::new(Bits8, phast::bits_per_seed_to_100_bucket_size(8));
                Some(Self::with_slice_p_hash_sc(keys, &parameters, Default::default(), $chooser))
            }

            fn bytes(&self) -> usize {
                self.size_bytes()
            }

            #[inline(always)]
            fn slot(&self, key: &K) -> usize {
                self.get(key)
            }
        }
    };
}

phast_function!(PHast, SeedOnly);
phast_function!(PHastPlus, ShiftOnlyWrapped);
phast_function!(PHastPlusNoWrap, ShiftOnly);

impl<K: Key + ToSig<[u64; 1]>> Function<K> for PHastR<K> {
    const HAS_BATCHES: bool = true;

    fn build(keys: &[K]) -> Option<Self> {
        Self::try_par_new(keys, no_logs![]).ok()
    }

    fn bytes(&self) -> usize {
        self.mem_size(SizeFlags::default())
    }

    #[inline(always)]
    fn slot(&self, key: &K) -> usize {
        self.get(key)
    }

    fn sum_in_batches(&self, keys: &[K]) -> usize {
        let (batches, rest) = keys.as_chunks::<BATCH>();
        let sum: usize = batches.iter().flat_map(|batch| self.get_batch(batch.each_ref())).sum();
        sum + rest.iter().map(|key| self.slot(key)).sum::<usize>()
    }
}
