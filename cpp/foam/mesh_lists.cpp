#include "foam/mesh_lists.h"

#include <string>

#include "support/parallel.h"

namespace ddrom::foam {
namespace {

void expect_end(Scanner& scanner) {
  scanner.accept(';');
  if (!scanner.done()) scanner.fail_expecting("the end of the file after its list");
}

void append_labels(Scanner& scanner, std::size_t most, std::vector<std::int32_t>& labels) {
  const Numbers list(scanner, {Element::label, 1});
  if (list.count() > most) {
    scanner.fail("the list has " + std::to_string(list.count()) +
                 " labels, and the mesh has room for " + std::to_string(most));
  }
  labels.resize(labels.size() + list.count());
  if (!list.copy_to(labels.data() + labels.size() - list.count())) {
    scanner.fail("a label of the list that ends here is not a 32-bit integer");
  }
}

/// All offsets, then all points.
void read_compact(Scanner& scanner, Faces& faces) {
  const std::size_t most = scanner.remaining();
  std::vector<std::int32_t> offsets;
  append_labels(scanner, most, offsets);
  append_labels(scanner, most, faces.points);
  faces.offsets.assign(offsets.begin(), offsets.end());
  if (offsets.empty()) faces.offsets.push_back(0);
  if (faces.offsets.front() != 0 || faces.offsets.back() != std::ssize(faces.points)) {
    scanner.fail("the faces' offsets do not span their list of points");
  }
}

void read_one_by_one(Scanner& scanner, Faces& faces) {
  const bool counted = scanner.peek() != '(';
  const std::size_t count = counted ? scanner.count() : 0;
  if (count > scanner.remaining() / 7) {
    scanner.fail("the file is cut off: it is too short for " + std::to_string(count) + " faces");
  }
  faces.offsets.reserve(count + 1);
  faces.points.reserve(4 * count);
  faces.offsets.push_back(0);
  if (counted && count == 0 && scanner.peek() != '(') return;
  scanner.expect('(');
  const std::size_t most = scanner.remaining();
  while (!scanner.accept(')')) {
    if (faces.offsets.size() % 65536 == 0) poll_interrupt();
    append_labels(scanner, most - faces.points.size(), faces.points);
    faces.offsets.push_back(std::ssize(faces.points));
  }
  if (counted && faces.offsets.size() != count + 1) {
    scanner.fail("the list declares " + std::to_string(count) + " faces and has " +
                 std::to_string(faces.offsets.size() - 1));
  }
}

}  // namespace

std::vector<double> read_points(const Host& host, const Document& document) {
  std::vector<double> points;
  document.parse(host, [&](Parser&, Scanner& scanner) {
    const Numbers list(scanner, {Element::scalar, 3});
    expect_end(scanner);
    if (list.repeated() && list.count() > 1) scanner.fail("all points are the same");
    points.resize(3 * list.count());
    list.copy_to(points.data(), list.count());
  });
  if (const auto at = first_non_finite(points.data(), points.size()); at < points.size()) {
    document.fail("point " + std::to_string(at / 3), "a coordinate is not finite");
  }
  return points;
}

Faces read_faces(const Host& host, const Document& document) {
  Faces faces;
  document.parse(host, [&](Parser&, Scanner& scanner) {
    faces = {};
    document.class_name == "faceCompactList" ? read_compact(scanner, faces)
                                             : read_one_by_one(scanner, faces);
    expect_end(scanner);
  });
  for (std::size_t face = 0; face + 1 < faces.offsets.size(); ++face) {
    if (faces.offsets[face + 1] - faces.offsets[face] < 3) {
      document.fail("face " + std::to_string(face), "it has fewer than three points");
    }
  }
  return faces;
}

std::vector<std::int32_t> read_labels(const Host& host, const Document& document,
                                      std::size_t most) {
  std::vector<std::int32_t> labels;
  document.parse(host, [&](Parser&, Scanner& scanner) {
    labels.clear();
    append_labels(scanner, most, labels);
    expect_end(scanner);
  });
  return labels;
}

}  // namespace ddrom::foam
