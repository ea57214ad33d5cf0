// Takes the place of formats/source.cpp, so that a short input can be cut wherever a pipe might.
#pragma once

#include <cstddef>
#include <string_view>

namespace mckv::cli {

/// From now on a `Source` gives `bytes`, which must outlive it, at most `piece_bytes` at a time.
void offer(std::string_view bytes, std::size_t piece_bytes);

}  // namespace mckv::cli
