// The compact form runs `Pass` over the stored steps. The AIJ form has one parallel PETSc matrix for each
// snapshot that has a contact.
//
// An N x N AIJ matrix would cost memory for every row, so each matrix has rows and columns only for the nodes
// that are active in its snapshot. All other rows of B(t) are those of the identity. A product gathers the
// active values into a `Vec`, calls `MatMultTranspose` for x B or `MatMult` for B x, and scatters the result
// back. Every rank takes part in every matrix, even if it has no row there.
#include "temporank/walk/snapshots.hpp"

#include <tuple>

#include "temporank/linalg/pack.hpp"
#include "temporank/linalg/petsc.hpp"
#include "temporank/linalg/sparse_rows.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::walk {
namespace {

/// This wrapper exists so that the whole of `Pass::forward` is also compiled for newer processors, which
/// unpack the indices in fewer instructions.
template <class Value>
TEMPORANK_VECTORISED void apply_step(Pass<Value>& pass, const Step& step, Value* x) {
  pass.forward(step, x);
}

/// It holds one `Pass` for each type of value, so that their work arrays are reused from cycle to cycle.
class CompactSnapshots final : public Snapshots {
 public:
  CompactSnapshots(const network::Network& network, const Steps& steps,
                   std::span<const Transition> transitions)
      : _steps(steps),
        _pass(network.comm, network.directed, transitions),
        _cycle_passes(
            {network.comm, network.directed, transitions}, {network.comm, network.directed, transitions},
            {network.comm, network.directed, transitions}, {network.comm, network.directed, transitions}) {}

  void forward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    for (const Step& step : _steps.between(begin, end))
      _pass.forward(step, x.data(), SnapshotFilter(begin, end));
  }

  void cycle(std::span<double> x, std::size_t width, const BeforeStep& before_step) override {
    multiply_by_all(x, width, before_step);
  }
  void cycle(std::span<float> x, std::size_t width, const BeforeStep& before_step) override {
    multiply_by_all(x, width, before_step);
  }

  void backward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    _steps.between(begin, end).for_each_reversed([&](const Step& step) {
      _pass.backward(step, x.data(), SnapshotFilter(begin, end));
    });
  }

 private:
  template <class Real>
  void multiply_by_all(std::span<Real> x, std::size_t width, const BeforeStep& before_step) {
    linalg::with_packs(x, width, [&]<class Value>(std::span<Value> packs) {
      for (const Step& step : _steps.steps) {
        if (before_step) before_step(step.snapshot);
        apply_step(std::get<Pass<Value>>(_cycle_passes), step, packs.data());
      }
    });
  }

  const Steps& _steps;
  Pass<double> _pass;  // for ranges of snapshots
  std::tuple<Pass<linalg::Pack<double, 1>>, Pass<linalg::Pack<double, 2>>, Pass<linalg::Pack<float, 1>>,
             Pass<linalg::Pack<float, 2>>>
      _cycle_passes;
};

class AijSnapshots final : public Snapshots {
 public:
  AijSnapshots(const network::Network& network, const Steps& steps, std::span<const Transition> transitions,
               runtime::Report& report)
      : _comm(network.comm) {
    // The estimate in bytes has a fixed part for the PETSc objects of each snapshot, and a part for each row.
    runtime::require_memory(
        _comm,
        25e3 * static_cast<double>(network.busy_snapshots) + 90 * static_cast<double>(steps.activations()),
        option("matrix", "aij"));
    std::array<char, 64> type{};
    linalg::check(PetscOptionsGetString(nullptr, linalg::options_prefix().c_str(), "-mat_type", type.data(),
                                        type.size(), nullptr));
    Buffer<std::uint32_t> row_of(network.nodes.size());
    Arcs<std::int64_t> arcs(network, steps);
    std::size_t next = 0;
    for (std::int64_t k = 0; k < network.busy_snapshots; ++k) {
      runtime::stop_if_requested(_comm);
      report.progress("assembling", static_cast<double>(k) / static_cast<double>(network.busy_snapshots));
      Snapshot& snapshot = _snapshots.emplace_back();
      // The next snapshot is the earliest that any rank has left. A rank without a contact in it uses an
      // empty step.
      const std::int64_t own = next < steps.steps.size() ? steps.steps.snapshot(next) : INT64_MAX;
      snapshot.number = _comm.min(own);
      const Step step = own == snapshot.number ? steps.steps[next++] : Step{};
      snapshot.matrix = assemble(step, transitions, arcs, row_of, snapshot.nodes);
      if (type[0] != '\0')
        linalg::check(
            MatConvert(snapshot.matrix, type.data(), MAT_INPLACE_MATRIX, snapshot.matrix.in_place()));
      linalg::check(MatCreateVecs(snapshot.matrix, snapshot.in.out(), snapshot.out.out()));
    }
  }

  void forward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    for (const Snapshot& snapshot : between(begin, end)) multiply(MatMultTranspose, snapshot, x);
  }

  void cycle(std::span<double> x, std::size_t width, const BeforeStep& before_step) override {
    multiply_by_all(x, width, before_step);
  }
  void cycle(std::span<float> x, std::size_t width, const BeforeStep& before_step) override {
    multiply_by_all(x, width, before_step);
  }

  void backward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    const std::span<const Snapshot> snapshots = between(begin, end);
    for (std::size_t k = snapshots.size(); k-- > 0;) multiply(MatMult, snapshots[k], x);
  }

 private:
  struct Snapshot {
    std::int64_t number = 0;
    Buffer<std::uint32_t> nodes;  // the local node of each local row
    linalg::Matrix matrix;
    linalg::Vector in;
    linalg::Vector out;
  };

  /// Assembles the matrix of one step, and lists the nodes of this rank's rows in `nodes`. `row_of` is
  /// scratch with one element for each local node. The arcs are visited twice, first to count the entries of
  /// each row. Collective.
  linalg::Matrix assemble(const Step& step, std::span<const Transition> transitions, Arcs<std::int64_t>& arcs,
                          Buffer<std::uint32_t>& row_of, Buffer<std::uint32_t>& nodes) const {
    std::vector<ActiveNode> rows;
    step.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength) {
      rows.push_back({node, strength});
    });
    std::sort(rows.begin(), rows.end(),
              [](const ActiveNode& a, const ActiveNode& b) { return a.node < b.node; });
    for (const ActiveNode& row : rows) {
      row_of[row.node] = static_cast<std::uint32_t>(nodes.size());
      nodes.push_back(row.node);
    }
    const std::int64_t first = _comm.sum_before(count_of(rows));
    const auto column = [&](const ActiveNode& active) { return first + row_of[active.node]; };
    parallel::Counts lengths(rows.size(), 1);
    arcs.for_each(step, column, [&](const Arc& arc, std::int64_t /*to*/) { ++lengths[row_of[arc.source]]; });
    linalg::SparseRows sparse(lengths);
    for (const ActiveNode& row : rows)
      sparse.add(row_of[row.node], column(row), transitions[row.strength].stay);
    arcs.for_each(step, column, [&](const Arc& arc, std::int64_t to) {
      sparse.add(row_of[arc.source], to, arc.weight * transitions[arc.strength].move);
    });
    return std::move(sparse).assemble(_comm);
  }

  /// The matrices of the snapshots [begin, end).
  std::span<const Snapshot> between(std::int64_t begin, std::int64_t end) const {
    const auto first_from = [&](std::int64_t number) {
      return std::partition_point(_snapshots.begin(), _snapshots.end(),
                                  [&](const Snapshot& one) { return one.number < number; });
    };
    return {first_from(begin), first_from(end)};
  }

  /// Implements both precisions of `cycle`. The products themselves are always done in doubles.
  template <class Real>
  void multiply_by_all(std::span<Real> x, std::size_t width, const BeforeStep& before_step) const {
    for (const Snapshot& snapshot : _snapshots) {
      if (before_step) before_step(snapshot.number);
      for (std::size_t k = 0; k < width; ++k) multiply(MatMultTranspose, snapshot, x, width, k);
    }
  }

  /// Applies `product` to vector number `which` of the `width` that are interleaved in x. Collective.
  template <class Real>
  static void multiply(PetscErrorCode (*product)(Mat, Vec, Vec), const Snapshot& snapshot, std::span<Real> x,
                       std::size_t width = 1, std::size_t which = 0) {
    double* in = nullptr;
    linalg::check(VecGetArrayWrite(snapshot.in, &in));
    for (std::size_t k = 0; k < snapshot.nodes.size(); ++k) in[k] = x[snapshot.nodes[k] * width + which];
    linalg::check(VecRestoreArrayWrite(snapshot.in, &in));
    linalg::check(product(snapshot.matrix, snapshot.in, snapshot.out));
    const double* out = nullptr;
    linalg::check(VecGetArrayRead(snapshot.out, &out));
    for (std::size_t k = 0; k < snapshot.nodes.size(); ++k)
      x[snapshot.nodes[k] * width + which] = static_cast<Real>(out[k]);
    linalg::check(VecRestoreArrayRead(snapshot.out, &out));
  }

  parallel::Comm _comm;
  std::vector<Snapshot> _snapshots;
};

}  // namespace

std::unique_ptr<Snapshots> compact_snapshots(const network::Network& network, const Steps& steps,
                                             std::span<const Transition> transitions) {
  return std::make_unique<CompactSnapshots>(network, steps, transitions);
}

std::unique_ptr<Snapshots> aij_snapshots(const network::Network& network, const Steps& steps,
                                         std::span<const Transition> transitions, runtime::Report& report) {
  return std::make_unique<AijSnapshots>(network, steps, transitions, report);
}

}  // namespace temporank::walk
