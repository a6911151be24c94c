#include "foam/dictionary.h"

#include <charconv>
#include <utility>

namespace ddrom::foam {

const Dictionary* Entry::dictionary() const {
  return values.size() == 1 ? values[0].entries.get() : nullptr;
}

const Entry* Dictionary::find(const std::string& key) const {
  const auto position = positions_.find(key);
  return position == positions_.end() ? nullptr : &entries_[position->second];
}

const Entry* Dictionary::match(const std::string& name, const Host& host) const {
  for (auto entry = entries_.rbegin(); entry != entries_.rend(); ++entry) {
    if (entry->key.kind == Value::string && host.matches(entry->key.text, name)) return &*entry;
  }
  return nullptr;
}

std::string_view Dictionary::text(const std::string& key) const {
  const Entry* const entry = find(key);
  if (!entry || entry->values.size() != 1) return {};
  const Value& value = entry->values[0];
  const bool plain =
      value.kind == Value::word || value.kind == Value::string || value.kind == Value::number;
  return plain ? std::string_view(value.text) : std::string_view();
}

void Dictionary::add(Entry entry, Repeat repeat) {
  const auto [position, fresh] = positions_.try_emplace(entry.key.text, entries_.size());
  if (fresh) {
    entries_.push_back(std::move(entry));
    return;
  }
  Entry& old = entries_[position->second];
  if (repeat == Repeat::keep) return;
  if (repeat == Repeat::merge && old.dictionary() && entry.dictionary()) {
    // Macros share sub-dictionaries, so none is changed in place.
    Dictionary merged = *old.dictionary();
    for (const Entry& inner : entry.dictionary()->entries()) merged.add(inner);
    old.values = {dictionary_value(std::move(merged))};
  } else if (entry.key.kind == Value::string) {
    // A pattern that is given again is tried before those in between.
    remove(entry.key.text);
    add(std::move(entry));
  } else {
    old = std::move(entry);
  }
}

void Dictionary::remove(std::string key) {
  const auto position = positions_.find(key);
  if (position == positions_.end()) return;
  const std::size_t removed = position->second;
  positions_.erase(position);
  entries_.erase(entries_.begin() + static_cast<std::ptrdiff_t>(removed));
  for (auto& [name, index] : positions_) index -= index > removed;
}

Value number_value(double number) {
  char text[32];
  Value value(Value::number, {text, std::to_chars(text, text + sizeof text, number).ptr});
  value.scalar = number;
  return value;
}

Value dictionary_value(Dictionary dictionary) {
  Value value(Value::dictionary);
  value.entries = std::make_shared<const Dictionary>(std::move(dictionary));
  return value;
}

}  // namespace ddrom::foam
