//! Bindings of codes and the simulated link.

use super::arguments::{Matrix, PyChannel, Vector, one_each, require, rows, values};
use super::posterior::{Array, quantiles};
use super::runtime::run;
use crate::ldpc::Graph;
use crate::ldpc::batch::Batch;
use crate::ldpc::decoder::Schedule;
use crate::ldpc::encoder::Encoder;
use crate::ldpc::link::Link;
use crate::ldpc::link::transmitter::{Chances, Part, Transmitter};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadwriteArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A part's outer and inner points, and the chances of both if they differ.
type Lists<'py> = (Matrix<'py, f32>, Matrix<'py, f32>, Option<Vector<'py>>);
type Indices<'py> = PyReadonlyArray1<'py, u32>;

#[pyclass(frozen, name = "Code", module = "rotacon._core")]
pub struct PyCode {
    graph: Graph,
    sent: Vec<u32>,
    encoder: Encoder,
}

fn schedule((iterations, is_flooding): (u16, bool)) -> Schedule {
    Schedule { iterations: iterations.into(), is_flooding }
}

fn part<'a>((outer, inner, chances): &'a Lists) -> PyResult<Part<'a>> {
    let (&[outer_size, dim], &[inner_size, inner_dim]) = (outer.shape(), inner.shape()) else { unreachable!() };
    let size = outer_size * inner_size;
    require(dim > 0 && dim == inner_dim, "a part's two lists must have one dimension")?;
    require(size.is_power_of_two() && inner_size > 1 && size < 1 << 31, "bits need a power of two of points")?;
    let chances = one_each(chances, outer_size + inner_size)?.split_at_checked(outer_size);
    let shaping = chances.map(|(outer, inner)| [outer, inner].map(Chances::new));
    Ok(Part { dim, outer: values(outer)?, inner: values(inner)?, shaping })
}

#[pymethods]
impl PyCode {
    /// The checks as a sparse matrix's rows, and the bits of a word that are sent.
    #[new]
    fn new(starts: Indices, members: Indices, bits: usize, sent: Indices) -> PyResult<Self> {
        let (py, starts, members, sent) = (starts.py(), values(&starts)?, values(&members)?, values(&sent)?);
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

    /// The bits of a word that hold the message.
    fn message<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        self.encoder.message.clone().into_pyarray(py)
    }

    fn encode<'py>(&self, messages: Matrix<'py, u8>) -> PyResult<Array<'py, u8>> {
        require(messages.shape()[1] == self.encoder.message.len(), "a message has k bits")?;
        let (py, messages) = (messages.py(), values(&messages)?);
        Ok(run(py, None, |runner| self.encoder.encode(runner, &self.graph, messages, &self.sent))?.into_pyarray(py))
    }

    fn decode(&self, ratios: Matrix, request: (u16, bool), mut out: PyReadwriteArray2<f64>) -> PyResult<()> {
        let (py, ratios, message) = (ratios.py(), rows(&ratios)?, &self.encoder.message);
        let fits = ratios.width == self.sent.len() && out.shape() == [ratios.len(), message.len()];
        require(fits && out.is_c_contiguous(), "a frame has n ratios, and its result k")?;
        let batch = Batch { graph: &self.graph, schedule: schedule(request), ratios, sent: &self.sent, message };
        let out = out.as_slice_mut()?;
        run(py, None, |runner| batch.decode(runner, out))
    }

    /// Pairs of a frame's number and its wrong bits. `frames` is the seed, the first, their count and enough failures.
    fn failures<'py>(
        &self,
        parts: Vec<Lists>,
        carried: Matrix<'py, i64>,
        fading: (PyRef<PyChannel>, Option<Matrix>),
        receiver: ((u16, bool), bool),
        frames: (u64, u64, u64, u64),
    ) -> PyResult<Array<'py, u64>> {
        let ((channel, fade), (request, is_iterative), (seed, first, count, enough)) = (fading, receiver, frames);
        let (py, parts) = (carried.py(), parts.iter().map(part).collect::<PyResult<Vec<_>>>()?);
        let channel = channel.of_dim(parts.iter().map(|part| part.dim).sum())?;
        let (symbols, fade) = (carried.shape()[1], fade.as_ref().map(quantiles).transpose()?);
        let transmitter = Transmitter { parts, symbols, channel, fade, seed };
        require(symbols > 0 && carried.shape()[0] == transmitter.bits(), "each bit of a label must carry one")?;
        let (carried, graph, message) = (values(&carried)?, &self.graph, &self.encoder.message);
        require(carried.iter().all(|&bit| bit < graph.bits as i64), "an index is past the last bit")?;
        let link = Link { graph, message, schedule: schedule(request), transmitter, carried, is_iterative };
        let failures = run(py, None, |runner| link.failures(runner, first..first.saturating_add(count), enough))?;
        Ok(failures.into_flattened().into_pyarray(py))
    }
}
