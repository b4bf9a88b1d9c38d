#include "temporank/linalg/petsc.hpp"
#include "temporank/linalg/sparse_rows.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/walk/arcs.hpp"
#include "temporank/walk/snapshots.hpp"

namespace temporank::walk {
namespace {

class Aij final : public Snapshots {
 public:
  Aij(const network::Network& network, const Steps& steps, std::span<const Transition> transitions,
      runtime::Report& report)
      : _comm(network.comm) {
    runtime::require_memory(
        _comm,
        25e3 * static_cast<double>(network.busy_snapshots) + 90 * static_cast<double>(steps.activations()),
        "--matrix aij");
    std::array<char, 64> type{};
    linalg::check(PetscOptionsGetString(nullptr, nullptr, "-mat_type", type.data(), type.size(), nullptr));
    Buffer<std::uint32_t> row_of(network.nodes.size());
    Arcs<std::int64_t> arcs(network);
    std::size_t next = 0;
    for (std::int64_t k = 0; k < network.busy_snapshots; ++k) {
      runtime::stop_if_requested(_comm);
      report.progress("assembling", static_cast<double>(k) / static_cast<double>(network.busy_snapshots));
      Snapshot& made = _snapshots.emplace_back();
      const std::int64_t own = next < steps.steps.size() ? steps.steps.snapshot(next) : INT64_MAX;
      made.number = _comm.min(own);
      const Step step = own == made.number ? steps.steps[next++] : Step{};
      made.matrix = assemble(step, transitions, arcs, row_of, made.nodes);
      if (type[0] != '\0')
        linalg::check(MatConvert(made.matrix, type.data(), MAT_INPLACE_MATRIX, made.matrix.in_place()));
      linalg::check(MatCreateVecs(made.matrix, made.in.out(), made.out.out()));
    }
  }

  void forward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    for (const Snapshot& snapshot : between(begin, end)) multiply(MatMultTranspose, snapshot, x);
  }

  void cycle(std::span<double> x, std::size_t width, const BeforeStep& before_step) override {
    cycle_in(x, width, before_step);
  }
  void cycle(std::span<float> x, std::size_t width, const BeforeStep& before_step) override {
    cycle_in(x, width, before_step);
  }

  void backward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    const std::span<const Snapshot> snapshots = between(begin, end);
    for (std::size_t k = snapshots.size(); k-- > 0;) multiply(MatMult, snapshots[k], x);
  }

 private:
  struct Snapshot {
    std::int64_t number = 0;
    Buffer<std::uint32_t> nodes;  // by local row
    linalg::Matrix matrix;
    linalg::Vector in;
    linalg::Vector out;
  };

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
    const auto column = [&](const ActiveNode& entry) { return first + row_of[entry.node]; };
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

  std::span<const Snapshot> between(std::int64_t begin, std::int64_t end) const {
    const auto first_from = [&](std::int64_t number) {
      return std::partition_point(_snapshots.begin(), _snapshots.end(),
                                  [&](const Snapshot& one) { return one.number < number; });
    };
    return {first_from(begin), first_from(end)};
  }

  template <class Real>
  void cycle_in(std::span<Real> x, std::size_t width, const BeforeStep& before_step) const {
    for (const Snapshot& snapshot : _snapshots) {
      if (before_step) before_step(snapshot.number);
      for (std::size_t k = 0; k < width; ++k) multiply(MatMultTranspose, snapshot, x, width, k);
    }
  }

  /// Multiplies the vector `which` of `width` interleaved ones.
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

std::unique_ptr<Snapshots> aij_snapshots(const network::Network& network, const Steps& steps,
                                         std::span<const Transition> transitions, runtime::Report& report) {
  return std::make_unique<Aij>(network, steps, transitions, report);
}

}  // namespace temporank::walk
