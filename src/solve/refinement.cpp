#include "temporank/solve/refinement.hpp"

namespace temporank {

double one_norm(const Comm& comm, std::span<const double> x) {
  return comm.sum(std::transform_reduce(x.begin(), x.end(), 0.0, std::plus<>(),
                                        [](double value) { return std::abs(value); }));
}

double two_norm(const Comm& comm, std::span<const double> x) {
  return std::sqrt(comm.sum(std::transform_reduce(x.begin(), x.end(), x.begin(), 0.0)));
}

double distance(const Comm& comm, std::span<const double> x, std::span<const double> y) {
  return comm.sum(std::transform_reduce(x.begin(), x.end(), y.begin(), 0.0, std::plus<>(),
                                        [](double a, double b) { return std::abs(a - b); }));
}

void Equation::carry(std::span<double> x) const {
  walk.carry(x);
  if (kind == Kind::transient) domain.mask(x);
  meter.count();
}

void Equation::residual(std::span<const double> x, std::span<double> result) const {
  std::copy(x.begin(), x.end(), result.begin());
  carry(result);
  finish_residual(x, result);
}

void Equation::finish_residual(std::span<const double> x, std::span<double> carried) const {
  for (std::size_t i = 0; i < x.size(); ++i) carried[i] -= x[i];
  for (std::size_t i = 0; i < source.size(); ++i) carried[i] += source[i];
}

double Equation::norm(std::span<const double> residual) const {
  return (kind == Kind::probe ? two_norm : one_norm)(walk.comm(), residual);
}

Refinement::Refinement(const Equation& equation, Buffer<double>& x, std::string task)
    : _equation(equation),
      _x(x),
      _task(std::move(task)),
      _first_cycle(equation.meter.cycles()),
      _mark_cycle(_first_cycle) {
  if (equation.walk.comm().any(!x.empty())) {
    _residual.resize(x.size());
    equation.residual(x, _residual);
  } else {
    x.assign(equation.walk.size(), 0.0);
    _residual = equation.source;
  }
  _norm = _first_norm = _mark_norm = _best_norm = equation.norm(_residual);
  record(_norm, _norm);
}

void Refinement::record(double norm, double target) const {
  Meter& meter = _equation.meter;
  if (_equation.kind == Equation::Kind::density) {
    meter.history.cycle.push_back(meter.cycles());
    meter.history.residual.push_back(norm);
  }
  meter.report().progress(_task, std::log(_first_norm / norm) / std::log(_first_norm / target),
                          fmt::format("cycle {}, residual {:.1e}", meter.cycles(), norm));
}

bool Refinement::ready() {
  _equation.meter.rest();
  return !_stalled && _equation.meter.left() >= 2;
}

bool Refinement::step(Method& method, double target) {
  if (!ready()) return false;
  const std::int64_t start = _equation.meter.cycles();
  Buffer<double> next(_x.size());
  method.improve({_equation, _x, _residual, target / _norm, cycles_expected(target),
                  [&](double reduction) { tell(reduction, target); }},
                 next);
  if (_equation.kind == Equation::Kind::density) _equation.domain.normalise(next);
  Buffer<double> carried = next;
  _equation.carry(carried);
  if (accept(std::move(next), std::move(carried), start, target)) return true;
  _stalled = true;  // a breakdown would only repeat itself
  return false;
}

bool Refinement::accept(Buffer<double> next, Buffer<double> carried, std::int64_t start, double target) {
  const Comm& comm = _equation.walk.comm();
  Buffer<double> residual = std::move(carried);
  _equation.finish_residual(next, residual);
  const double norm = _equation.norm(residual);
  _rate = std::max(1e-9, std::log(_norm / norm) / static_cast<double>(_equation.meter.cycles() - start));
  if (!(norm < 100 * _first_norm)) return false;
  const double change = distance(comm, residual, _residual);
  if (change > 0) _gain = std::max(_gain, distance(comm, next, _x) / change);
  _x = std::move(next);
  _residual = std::move(residual);
  _norm = norm;
  record(norm, target);
  watch_headway(target);
  return true;
}

void Refinement::watch_headway(double target) {
  const Meter& meter = _equation.meter;
  _best_norm = std::min(_best_norm, _norm);
  const std::int64_t cycles = meter.cycles() - _mark_cycle;
  if (cycles < std::max<std::int64_t>(150, (_mark_cycle - _first_cycle) / 4)) return;
  const double rate = std::log(_mark_norm / _best_norm) / static_cast<double>(cycles);
  _stalled = !(rate > 1e-5 || rate * static_cast<double>(meter.left()) > std::log(_best_norm / target));
  _mark_cycle = meter.cycles();
  _mark_norm = _best_norm;
}

}  // namespace temporank
