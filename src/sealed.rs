/// An argument that users can't make. The methods of a sealed trait's supertrait take one, since
/// they could otherwise be called through a bound, and would be public by accident.
#[derive(Debug)]
pub struct Private;
