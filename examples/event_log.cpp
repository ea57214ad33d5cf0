// An event log. Keys are "sensor/time", so that one sensor's events are adjacent and in time order:
// a prefix scan reads them, and one erase_range expires the old ones, however many they are.
#include <mckv/db.h>

#include <iostream>
#include <string>

#include "must.h"

// Keys compare as bytes, so a number needs a fixed width to sort as a number.
std::string event_key(const std::string& sensor, int second) {
  const std::string digits = std::to_string(second);
  return sensor + '/' + std::string(10 - digits.size(), '0') + digits;
}

int count_events(const mckv::Db& db, const std::string& sensor) {
  int count = 0;
  mckv::Cursor events = db.cursor(mckv::Range::prefix(sensor + '/'));
  for (events.seek_first(); events.valid(); events.next()) ++count;
  must(events.status());
  return count;
}

int main() {
  constexpr int hour = 3600;
  mckv::Db db = must(mckv::Db::open("events"));
  for (int second = 0; second < 3 * hour; ++second) {
    must(db.put(event_key("boiler", second), std::to_string(60 + second % 7) + " C"));
    if (second % 60 == 0) must(db.put(event_key("door", second), "opened"));
  }

  std::cout << "the boiler's last three readings:\n";
  mckv::Cursor latest = db.cursor(mckv::Range::prefix("boiler/"));
  latest.seek_last();
  for (int shown = 0; shown < 3 && latest.valid(); ++shown, latest.prev()) {
    std::cout << "  " << latest.key() << "  " << latest.value() << '\n';
  }
  must(latest.status());

  must(db.erase_range({event_key("boiler", 0), event_key("boiler", 2 * hour)}));
  const int readings = count_events(db, "boiler");
  const int openings = count_events(db, "door");
  std::cout << "kept an hour of readings, " << readings << ", and all " << openings
            << " openings\n";
  return readings == hour && openings == 3 * 60 ? 0 : 1;
}
