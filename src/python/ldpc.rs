//! Bindings of codes and the simulated link.

use super::arguments::{Matrix, Vector, per_point, require, rows, values};
use super::channels::PyFadeSampler;
use super::posterior::Array;
use super::records::{DecodedFrames, FailedFrames, flat};
use super::runtime::run;
use crate::fades::FadeSampler;
use crate::ldpc::Graph;
use crate::ldpc::batch::Batch;
use crate::ldpc::decoder::{ArithmeticKind, Decoder, Ending, Schedule};
use crate::ldpc::encoder::Encoder;
use crate::ldpc::link::Link;
use crate::ldpc::link::transmitter::{Part, Probabilities, Transmitter};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadwriteArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A part's outer and inner points, and the probabilities of both if they differ.
type Lists<'py> = (Matrix<'py, f32>, Matrix<'py, f32>, Option<Vector<'py>>);
type Indices<'py> = PyReadonlyArray1<'py, u32>;

#[pyclass(frozen, name = "Code", module = "rotacon._core")]
pub struct PyCode {
    graph: Graph,
    sent: Vec<u32>,
    encoder: Encoder,
}

/// Read from the attributes of any object.
#[derive(FromPyObject)]
struct DecoderChoice {
    arithmetic: String,
    schedule: String,
    iterations: u16,
}

/// Read from the attributes of any object.
#[derive(FromPyObject)]
struct ReceiverChoice {
    demapper: String,
    decoder: DecoderChoice,
    is_iterative: bool,
}

impl DecoderChoice {
    fn checked(&self) -> PyResult<Decoder> {
        let arithmetic =
            ArithmeticKind::named(&self.arithmetic).ok_or_else(|| PyValueError::new_err("unknown arithmetic"))?;
        let schedule = match self.schedule.as_str() {
            "layered" => Schedule::Layered,
            "flooding" => Schedule::Flooding,
            _ => return Err(PyValueError::new_err("unknown schedule")),
        };
        Ok(Decoder { arithmetic, schedule, iterations: self.iterations.into() })
    }
}

fn part<'a>((outer, inner, probabilities): &'a Lists) -> PyResult<Part<'a>> {
    let (&[outer_size, dim], &[inner_size, inner_dim]) = (outer.shape(), inner.shape()) else { unreachable!() };
    let size = outer_size * inner_size;
    require(dim > 0 && dim == inner_dim, "a part's two lists must have one dimension")?;
    require(size.is_power_of_two() && inner_size > 1 && size < 1 << 31, "bits need a power of two of points")?;
    let probabilities = per_point(probabilities, outer_size + inner_size)?.split_at_checked(outer_size);
    let shaping = probabilities.map(|(outer, inner)| [outer, inner].map(Probabilities::new));
    Ok(Part { dim, outer: values(outer)?, inner: values(inner)?, shaping })
}

#[pymethods]
impl PyCode {
    /// The parity checks as a sparse matrix's rows, and the bits of a codeword that are sent.
    #[new]
    fn new(starts: Indices, members: Indices, bits: usize, sent: Indices) -> PyResult<Self> {
        let py = starts.py();
        let starts = values(&starts)?;
        let members = values(&members)?;
        let sent = values(&sent)?;
        let spans = starts.first() == Some(&0) && starts.last() == Some(&(members.len() as u32));
        require(spans && starts.is_sorted() && !sent.is_empty(), "the checks must follow one another")?;
        require(members.iter().chain(sent).all(|&bit| (bit as usize) < bits), "an index is past the last bit")?;
        let graph = Graph { starts: starts.to_vec(), members: members.to_vec(), bits };
        let encoder = run(py, None, |runner| Encoder::new(runner, &graph))?.ok_or_else(|| {
            PyValueError::new_err(
                "too large: an encoder for this matrix would take over 256 MiB, because its parity bits form no staircase",
            )
        })?;
        require(!encoder.message.is_empty(), "the checks must leave a bit for the message, and they settle every one")?;
        Ok(Self { graph, sent: sent.to_vec(), encoder })
    }

    /// The bits of a codeword that hold the message.
    fn message<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        self.encoder.message.clone().into_pyarray(py)
    }

    fn encode<'py>(&self, messages: Matrix<'py, u8>) -> PyResult<Array<'py, u8>> {
        require(messages.shape()[1] == self.encoder.message.len(), "a message has k bits")?;
        let py = messages.py();
        let messages = values(&messages)?;
        Ok(run(py, None, |runner| self.encoder.encode(runner, &self.graph, messages, &self.sent))?.into_pyarray(py))
    }

    /// Writes to `out` the posterior LLRs of each frame's message, or if `is_whole` those of all its columns.
    #[pyo3(signature = (llrs, decoder, out, is_whole = false))]
    fn decode(
        &self,
        llrs: Matrix,
        decoder: DecoderChoice,
        mut out: PyReadwriteArray2<f64>,
        is_whole: bool,
    ) -> PyResult<DecodedFrames> {
        let py = llrs.py();
        let llrs = rows(&llrs)?;
        let columns = is_whole.then(|| (0..self.graph.bits as u32).collect::<Vec<_>>());
        let wanted = columns.as_ref().unwrap_or(&self.encoder.message);
        let fits = llrs.width == self.sent.len() && out.shape() == [llrs.len(), wanted.len()];
        require(fits && out.is_c_contiguous(), "a frame has n LLRs, and its result one for each bit wanted")?;
        let batch = Batch { graph: &self.graph, decoder: decoder.checked()?, llrs, sent: &self.sent, wanted };
        let out = out.as_slice_mut()?;
        let outcomes = run(py, None, |runner| batch.decode(runner, out))?;
        Ok(DecodedFrames {
            is_codeword: flat(py, outcomes.iter().map(|outcome| outcome.ending != Ending::NoCodeword).collect()),
            iterations: flat(py, outcomes.iter().map(|outcome| outcome.iterations as i64).collect()),
        })
    }

    /// `frames` is the seed, the first frame's number, the count of frames, and how many failures are enough.
    fn failures(
        &self,
        parts: Vec<Lists>,
        carried: Matrix<i64>,
        is_redrawn: bool,
        fades: &PyFadeSampler,
        receiver: ReceiverChoice,
        frames: (u64, u64, u64, u64),
    ) -> PyResult<FailedFrames> {
        let py = carried.py();
        let (seed, first_frame, count, enough) = frames;
        let parts = parts.iter().map(part).collect::<PyResult<Vec<_>>>()?;
        let fades = &fades.0;
        let dim: usize = parts.iter().map(|part| part.dim).sum();
        require(fades.dim() == dim, "the channel must have the points' dimension")?;
        let symbols = carried.shape()[1];
        if let FadeSampler::Given(given) = fades {
            let fits = given.frames() as u64 == count && given.symbols == symbols;
            require(fits, "there must be a fade for each frame, coordinate and symbol")?;
        }
        if let FadeSampler::Slow(slow) = fades {
            require(slow.symbols == symbols, "the fades must be dealt to as many symbols as a frame has")?;
        }
        let transmitter = Transmitter { parts, symbols, fades, first_frame, seed };
        require(symbols > 0 && carried.shape()[0] == transmitter.bits(), "each bit of a label must carry one")?;
        let carried = values(&carried)?;
        require(carried.iter().all(|&bit| bit < self.graph.bits as i64), "an index is past the last bit")?;
        let pads_last = carried.chunks_exact(symbols).all(|row| row[..symbols - 1].iter().all(|&bit| bit >= 0));
        require(pads_last, "only the last symbol may be padded")?;
        require(receiver.demapper == "exact", "unknown demapper")?;
        let link = Link {
            graph: &self.graph,
            message: &self.encoder.message,
            decoder: receiver.decoder.checked()?,
            transmitter,
            carried,
            is_redrawn,
            is_iterative: receiver.is_iterative,
        };
        let frames = first_frame..first_frame.saturating_add(count);
        let failures = run(py, None, |runner| link.failures(runner, frames, enough))?;
        Ok(FailedFrames {
            numbers: flat(py, failures.iter().map(|failure| failure.frame as i64).collect()),
            wrong_bits: flat(py, failures.iter().map(|failure| failure.wrong_bits as i64).collect()),
        })
    }
}
