// The short ladder of preconditioners that failed linear solves go up.
#pragma once

#include <vector>

#include "lysis/linear/inverse.hpp"

namespace lysis {

/// It starts with the options' own preconditioner, or with a direct solve where they leave the
/// choice open and that is cheaper. Every call is collective.
class Recovery {
 public:
  Recovery(RCP<const Matrix> matrix, const LinearSetup& setup);
  Recovery(const Recovery&) = delete;
  Recovery& operator=(const Recovery&) = delete;

  /// Only for the work given to run().
  Inverse& inverse() { return *held(); }
  int iteration_limit() const { return rungs_[rung_].options.max_iterations; }

  void refresh();
  /// Runs `work`, and again on another rung each time that it throws. Throws Error if no rung is
  /// left, and passes on an InputError.
  void run(const std::function<void()>& work);
  /// Turns to the next rung, set up for the current matrix. Returns false if there is none.
  bool go_up();
  bool can_go_up() const;
  /// Tells of a solve that converged, so that the next matrix may get a cheaper rung.
  void note_success(int iterations);

 private:
  /// A rung that threw is tried again with the next matrix.
  enum class State { usable, threw, too_large };
  struct Rung {
    std::string name;
    LinearOptions options;
    State state = State::usable;
  };

  std::unique_ptr<Inverse>& held() { return rung_ == 0 ? own_ : stronger_; }
  bool has_users() const { return setup_.users.solve || setup_.users.preconditioner; }
  bool may_choose() const;
  void choose();
  bool is_dearer_than_direct(std::size_t rung);
  std::unique_ptr<Inverse> build(std::size_t rung);
  void set_up();
  bool turn_to(std::size_t rung, const char* why = nullptr);
  void rule_out(std::size_t rung);
  LinearSetup setup_for(std::size_t rung);
  bool is_direct(std::size_t rung) const {
    return rungs_[rung].options.preconditioner == Preconditioner::direct &&
           !(rung == 0 && has_users());
  }
  bool go_elsewhere();
  bool survives(std::size_t rung, const std::function<void()>& work);

  RCP<const Matrix> matrix_;
  LinearSetup setup_;
  std::vector<Rung> rungs_;
  /// The inverses' events wait here, so that a throw from `note` is not taken for one of theirs.
  std::vector<std::string> events_;
  std::string last_throw_;
  std::unique_ptr<Inverse> own_;
  /// That of `highest_`, kept for its symbolic phase.
  std::unique_ptr<Inverse> stronger_;
  std::size_t rung_ = 0;
  std::size_t highest_ = 0;
  /// Matrices after which the first rung has its one further chance.
  int matrices_left_ = 0;
  int climbs_ = 0;
  bool has_chosen_ = false;
  /// Set once MUMPS has been asked. The inverse waits here only until its rung is reached.
  std::optional<PlannedDirect> direct_;
  bool direct_is_cheaper_ = false;
};

}  // namespace lysis
