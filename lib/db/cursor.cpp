#include <mckv/cursor.h>

#include "base/recycled.h"
#include "db/store.h"
#include "db/transaction_scan.h"
#include "graph/scan.h"

namespace mckv {
namespace detail {

class CursorState final : public Recycled<CursorState>, Immovable {
 public:
  /// With no `instant` it keeps the present.
  CursorState(std::shared_ptr<Store> store, std::shared_ptr<const Instant> instant,
              const Range& range)
      : store_(std::move(store)),
        shared_instant_(std::move(instant)),
        own_range_(range.begin || range.end ? std::optional(store_->prefix().stored(range))
                                            : std::nullopt),
        scan_(store_->graph(), own_range_ ? *own_range_ : store_->keys(),
              store_->instant_or_present(shared_instant_.get(), own_instant_)) {}
  ~CursorState() {
    // Freeing pages touches the medium, so a close must wait for it.
    std::ignore = guarded([this] {
      const Epochs::Guard guard(store_->graph().epochs());
      scan_.clear();
    });
  }

  void skip_values() { reads_values_ = false; }
  void join(TransactionState& transaction, const Range& range) {
    overlay_ = std::make_unique<TransactionScan>(transaction, scan_, store_->prefix().stored(range),
                                                 positioned_);
  }

  [[nodiscard]] bool inherited() const { return fork_.inherited(); }
  [[nodiscard, gnu::always_inline]] bool valid() const {
    return positioned_ && !engine_.closed() && !inherited();
  }
  [[nodiscard]] std::string_view key() const { return key_; }
  [[nodiscard]] std::string_view value() const { return value_; }
  /// There must be a current key.
  [[nodiscard]] WallTime expires() const {
    assert(positioned_);
    if (overlay_ && overlay_->is_at_own_write()) return overlay_->expires();
    const Reading reading(Store::of(store_));
    return scan_.record().expires();
  }
  [[nodiscard]] Status status() const {
    Status usable = guarded([this] {
      Store::of(store_).engine().require_open();
      if (overlay_) overlay_->require_open();
    });
    return usable.ok() ? status_ : usable;
  }

  void seek(Start start) noexcept {
    status_ = {};
    move([&](auto& scan) {
      StoredKey key;
      if (start.key) start.key = key.assign(store_->prefix(), *start.key);
      scan.seek(start);
    });
    found_nothing_ = !positioned_;
  }
  void seek_for_prev(std::string_view key) noexcept {
    status_ = {};
    move([&](auto& scan) {
      scan.seek(Start::before(concat(store_->prefix().bytes(), key) + '\0'));
    });
    found_nothing_ = !positioned_;
  }
  void start_walk() noexcept {
    if (positioned_ || found_nothing_) return;
    seek(Start::at({}));
    found_nothing_ = false;
  }
  [[gnu::always_inline]] void step(bool forward) noexcept {
    if (!positioned_) return;
    if (forward && !overlay_ && valid() && scan_.step_in_memory()) [[likely]] {
      key_ = own_key(scan_.record());
      if (reads_values_) value_ = scan_.record().value();
      return;
    }
    move([&](auto& scan) { scan.step(forward); });
  }

 private:
  [[nodiscard]] std::string_view own_key(const Record& record) const {
    assert(record.key().size() >= prefix_bytes_);
    return {record.key().data() + prefix_bytes_, record.key().size() - prefix_bytes_};
  }
  template <class Move>
  [[gnu::noinline]] void move(const Move& move_scan) noexcept {
    positioned_ = false;
    try {
      const Reading reading(Store::of(store_));
      if (!overlay_) [[likely]] {
        move_scan(scan_);
      } else if (move_scan(*overlay_); overlay_->is_at_own_write()) {
        key_ = overlay_->key().substr(prefix_bytes_);
        value_ = overlay_->value();
        positioned_ = true;
        return;
      }
      engine_.advise(scan_.take_costly_path());
      const Record& record = scan_.record();
      if (!record) return;
      key_ = own_key(record);
      if (reads_values_) value_ = value_of(record, engine_.storage(), joined_);
      positioned_ = true;
    } catch (...) {
      status_ = current_failure();
    }
  }

  std::shared_ptr<Store> store_;
  // These are the store's, but nearer to hand.
  Engine& engine_ = store_->engine();
  ForkWatch fork_ = store_->whole().fork_watch();
  std::size_t prefix_bytes_ = store_->prefix().bytes().size();
  std::shared_ptr<const Instant> shared_instant_;
  std::optional<Instant> own_instant_;
  std::optional<Range> own_range_;
  Scan scan_;
  bool reads_values_ = true;
  bool positioned_ = false;
  bool found_nothing_ = false;  // In the last seek that the caller made.
  std::string_view key_;
  std::string_view value_;
  std::string joined_;
  Status status_;
  std::unique_ptr<TransactionScan> overlay_;  // In a transaction, every move must go through it.
};

void join_transaction(CursorState& cursor, TransactionState& transaction, const Range& range) {
  cursor.join(transaction, range);
}

}  // namespace detail

Cursor Reader::cursor(const Range& range) const noexcept {
  std::unique_ptr<detail::CursorState> state;
  Status status = detail::guarded([&] {
    detail::Store::of(store_);
    state = std::make_unique<detail::CursorState>(store_, instant_, range);
  });
  return Cursor(std::move(state), std::move(status));
}

Cursor Reader::keys(const Range& range) const noexcept {
  Cursor keys = cursor(range);
  if (keys.state_) keys.state_->skip_values();
  return keys;
}

Cursor::Cursor(std::unique_ptr<detail::CursorState> state, Status failure) noexcept
    : state_(std::move(state)), failure_(std::move(failure)) {}

Cursor::Cursor(Cursor&& other) noexcept = default;

Cursor& Cursor::operator=(Cursor&& other) noexcept {
  Cursor taken(std::move(other));
  std::swap(state_, taken.state_);
  std::swap(failure_, taken.failure_);
  return *this;
}

Cursor::~Cursor() {
  // As with the store itself, a forked child frees nothing.
  if (state_ && state_->inherited()) std::ignore = state_.release();
}

void Cursor::seek_first() noexcept { seek({}); }

void Cursor::seek_last() noexcept {
  if (state_) state_->seek(detail::Start::before(std::nullopt));
}

void Cursor::seek(std::string_view key) noexcept {
  if (state_) state_->seek(detail::Start::at(key));
}

void Cursor::seek_for_prev(std::string_view key) noexcept {
  if (state_) state_->seek_for_prev(key);
}

void Cursor::start_walk() noexcept {
  if (state_) state_->start_walk();
}

void Cursor::next() noexcept {
  if (state_) state_->step(true);
}

void Cursor::prev() noexcept {
  if (state_) state_->step(false);
}

bool Cursor::valid() const noexcept { return state_ && state_->valid(); }
std::string_view Cursor::key() const noexcept {
  return state_ && state_->valid() ? state_->key() : std::string_view();
}
std::string_view Cursor::value() const noexcept {
  return state_ && state_->valid() ? state_->value() : std::string_view();
}

Result<std::optional<Time>> Cursor::expiry() const noexcept {
  return detail::guarded([&]() -> Result<std::optional<Time>> {
    if (valid()) return detail::expiry_of(state_->expires());
    const Status cause = status();
    return cause.ok() ? Status(Code::not_found) : cause;
  });
}

Status Cursor::status() const noexcept {
  if (state_) return state_->status();
  return failure_.ok() ? Status(Code::closed) : failure_;
}

}  // namespace mckv
