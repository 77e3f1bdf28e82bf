//! The crates as contenders.  `bench/native/contender.h` describes the interface.

mod functions;

use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_void};
use std::{panic, ptr, slice, str};

use ph::{BuildDefaultSeededHasher, BuildSeededHasher, Seedable};
use ptr_hash::hash::{FastIntHash, KeyHasher, StringHash, StrongerIntHash};
use ptr_hash::{CompactPtrHash, DefaultPtrHash};

use functions::{Function, Key};

#[repr(C)]
struct Text {
    data: *const u8,
    size: usize,
}

#[repr(C)]
struct Keys {
    count: usize,
    words: *const u64,
    texts: *const Text,
    regular: bool,
}

#[repr(C)]
struct Figures {
    bytes: u64,
    slots: u64,
    peak_bytes: u64,
    dependent_loads: u64,
}

/// What a pass of lookups covers.
#[repr(C)]
struct Pass {
    count: usize,
    zero: usize,
    slots: *mut u64,
}

type Lookups = unsafe extern "C" fn(*const c_void, &Pass) -> u64;

#[repr(C)]
struct Contender {
    prepare: unsafe extern "C" fn(*const c_char, &Keys) -> *mut c_void,
    build: unsafe extern "C" fn(*mut c_void) -> bool,
    inspect: unsafe extern "C" fn(*mut c_void, &mut Figures) -> bool,
    release: unsafe extern "C" fn(*mut c_void),
    record: Option<Lookups>,
    in_loop: Option<Lookups>,
    in_chain: Option<Lookups>,
    in_batches: Option<Lookups>,
}

/// A key type, and how to view the driver's keys as it.
trait Borrowed: Key {
    /// The keys must outlive the result, and texts must be UTF-8.
    unsafe fn view(keys: &Keys) -> Cow<'static, [Self]>;
}

impl Borrowed for u64 {
    unsafe fn view(keys: &Keys) -> Cow<'static, [Self]> {
        Cow::Borrowed(unsafe { slice::from_raw_parts(keys.words, keys.count) })
    }
}

impl Borrowed for &'static str {
    unsafe fn view(keys: &Keys) -> Cow<'static, [Self]> {
        unsafe { slice::from_raw_parts(keys.texts, keys.count) }
            .iter()
            .map(|text| unsafe { slice::from_raw_parts(text.data, text.size) })
            .map(|bytes| str::from_utf8(bytes).expect("keys are UTF-8"))
            .collect()
    }
}

struct State<K: Borrowed, F> {
    keys: Cow<'static, [K]>,
    function: Option<F>,
}

impl<K: Borrowed, F: Function<K>> State<K, F> {
    const CONTENDER: Contender = Contender {
        prepare: Self::prepare,
        build: Self::build,
        inspect: Self::inspect,
        release: Self::release,
        record: Some(Self::record),
        in_loop: Some(Self::in_loop),
        in_chain: Some(Self::in_chain),
        in_batches: if F::HAS_BATCHES { Some(Self::in_batches) } else { None },
    };

    unsafe fn open<'a>(state: *const c_void) -> (&'a F, &'a [K]) {
        let state = unsafe { &*state.cast::<Self>() };
        (state.function.as_ref().expect("built"), &state.keys)
    }

    unsafe extern "C" fn prepare(_name: *const c_char, keys: &Keys) -> *mut c_void {
        let keys = unsafe { K::view(keys) };
        Box::into_raw(Box::new(Self { keys, function: None })).cast()
    }

    unsafe extern "C" fn build(state: *mut c_void) -> bool {
        let state = unsafe { &mut *state.cast::<Self>() };
        let attempt = panic::AssertUnwindSafe(|| F::build(&state.keys));
        state.function = panic::catch_unwind(attempt).ok().flatten();
        state.function.is_some()
    }

    unsafe extern "C" fn inspect(state: *mut c_void, figures: &mut Figures) -> bool {
        let (function, keys) = unsafe { Self::open(state) };
        figures.bytes = function.bytes() as u64;
        figures.slots = keys.len() as u64;
        true
    }

    unsafe extern "C" fn release(state: *mut c_void) {
        drop(unsafe { Box::from_raw(state.cast::<Self>()) });
    }

    unsafe extern "C" fn record(state: *const c_void, pass: &Pass) -> u64 {
        let (function, keys) = unsafe { Self::open(state) };
        let slots = unsafe { slice::from_raw_parts_mut(pass.slots, pass.count) };
        for (slot, key) in slots.iter_mut().zip(keys) {
            *slot = function.slot(key) as u64;
        }
        0
    }

    unsafe extern "C" fn in_loop(state: *const c_void, pass: &Pass) -> u64 {
        let (function, keys) = unsafe { Self::open(state) };
        keys[..pass.count].iter().map(|key| function.slot(key) as u64).sum()
    }

    unsafe extern "C" fn in_chain(state: *const c_void, pass: &Pass) -> u64 {
        let (function, keys) = unsafe { Self::open(state) };
        let mut slot: usize = 0;
        let mut sum: u64 = 0;
        for i in 0..pass.count {
            slot = function.slot(unsafe { keys.get_unchecked(i + (slot & pass.zero)) });
            sum += slot as u64;
        }
        sum
    }

    unsafe extern "C" fn in_batches(state: *const c_void, pass: &Pass) -> u64 {
        let (function, keys) = unsafe { Self::open(state) };
        function.sum_in_batches(&keys[..pass.count]) as u64
    }
}

fn find<K: Borrowed, H: KeyHasher<K>, S: BuildSeededHasher + Default>(name: &CStr) -> *const Contender
where
    sux::func::PHastR<K>: Function<K>,
{
    match name.to_bytes() {
        b"ptr_hash" => &State::<K, DefaultPtrHash<H, K>>::CONTENDER,
        b"ptr_hash compact" => &State::<K, CompactPtrHash<H, K>>::CONTENDER,
        b"PHast" => &State::<K, functions::PHast<S>>::CONTENDER,
        b"PHast+" => &State::<K, functions::PHastPlus<S>>::CONTENDER,
        b"PHast+ no wrap" => &State::<K, functions::PHastPlusNoWrap<S>>::CONTENDER,
        b"sux PHastR" => &State::<K, sux::func::PHastR<K>>::CONTENDER,
        _ => ptr::null(),
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn find_crate(name: *const c_char, keys: &Keys) -> *const Contender {
    // Only the first call makes the pool.  Its one thread is the caller's.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global();
    let name = unsafe { CStr::from_ptr(name) };

    // Both crates' authors hash integers with FxHash, and strings with GxHash.  On regular
    // integers FxHash makes builds fail or never end, so those get the stronger choices.
    if !keys.texts.is_null() {
        find::<&'static str, StringHash, BuildDefaultSeededHasher>(name)
    } else if keys.regular {
        find::<u64, StrongerIntHash, BuildDefaultSeededHasher>(name)
    } else {
        find::<u64, FastIntHash, Seedable<fxhash::FxBuildHasher>>(name)
    }
}
