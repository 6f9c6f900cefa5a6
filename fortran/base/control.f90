!> What the control types of all solvers share, and the tools with which each sets and checks its components.
module activeset_control
  use, intrinsic :: iso_fortran_env, only: output_unit
  use activeset_channel, only: output_channel, printer
  use activeset_kinds, only: wp, infinity
  use activeset_status, only: outcome_type, reject
  use activeset_text, only: text
  use activeset_watchdog, only: interrupt_source
  implicit none
  private
  public :: base_control, set_shared_option, resolve_shared_options, printer_for
  public :: assign_option, default_to, require_option

  !> A component holds these while its default depends on the problem or on other components.
  integer, parameter, public :: unset_integer = -huge(0)
  real(wp), parameter, public :: unset_real = -huge(1.0_wp)

  type, abstract :: base_control
    !> Print the parameter list.
    logical :: list = .false.
    integer :: unit = output_unit
    !> Keep printed lines under 80 characters.
    logical :: lt80_char = .true.
    real(wp) :: inf_bound = 1.0e20_wp
    real(wp) :: inf_step = unset_real
    !> Seconds of wall-clock time.
    real(wp) :: time_limit = infinity
    !> If associated, receives the printed lines in place of `unit`.
    class(output_channel), pointer :: channel => null()
    !> If associated, is asked about every 50 ms whether to stop.
    class(interrupt_source), pointer :: interrupt => null()
  contains
    procedure(set_interface), deferred :: set
  end type base_control

  abstract interface
    !> Set a component by its name. A logical is 0 or 1; a choice is part of the name, as in "method dual".
    subroutine set_interface(self, name, value, outcome)
      import :: base_control, outcome_type, wp
      implicit none
      class(base_control), intent(inout) :: self
      character(len=*), intent(in) :: name
      real(wp), intent(in) :: value
      class(outcome_type), intent(inout) :: outcome
    end subroutine set_interface
  end interface

  !> `call assign_option(component, name, value, outcome)` converts `value` to the component's type.
  interface assign_option
    module procedure assign_real, assign_integer, assign_logical
  end interface assign_option

  !> `call default_to(component, value)` fills a component that is still unset.
  interface default_to
    module procedure default_real, default_integer
  end interface default_to

  !> `call require_option(valid, name, component, "at least 1", outcome)` rejects a value out of range.
  interface require_option
    module procedure require_real, require_integer
  end interface require_option

contains

  !> The last case of every `set`: a shared component, or else an unknown name.
  subroutine set_shared_option(control, name, value, outcome)
    class(base_control), intent(inout) :: control
    character(len=*), intent(in) :: name
    real(wp), intent(in) :: value
    class(outcome_type), intent(inout) :: outcome

    select case (name)
    case ("list")
      call assign_option(control%list, name, value, outcome)
    case ("unit")
      call assign_option(control%unit, name, value, outcome)
    case ("lt80_char")
      call assign_option(control%lt80_char, name, value, outcome)
    case ("inf_bound")
      control%inf_bound = value
    case ("inf_step")
      control%inf_step = value
    case ("time_limit")
      control%time_limit = value
    case default
      call reject(outcome, "'"//trim(name)//"' is not an option of this solver")
    end select
  end subroutine set_shared_option

  subroutine resolve_shared_options(control, outcome)
    class(base_control), intent(inout) :: control
    class(outcome_type), intent(inout) :: outcome

    call default_to(control%inf_step, max(control%inf_bound, 1.0e20_wp))
    call require_option(control%inf_bound > 0, "inf_bound", control%inf_bound, "positive", outcome)
    call require_option(control%inf_step >= control%inf_bound, "inf_step", control%inf_step, "at least inf_bound", outcome)
    call require_option(control%time_limit >= 0, "time_limit", control%time_limit, "at least 0", outcome)
  end subroutine resolve_shared_options

  type(printer) function printer_for(control)
    class(base_control), intent(in) :: control

    printer_for%unit = control%unit
    printer_for%channel => control%channel
  end function printer_for

  pure subroutine assign_real(component, name, value, outcome)
    real(wp), intent(inout) :: component
    character(len=*), intent(in) :: name
    real(wp), intent(in) :: value
    class(outcome_type), intent(inout) :: outcome

    component = value
  end subroutine assign_real

  !> A count beyond the integers means "no limit", and becomes the largest one that leaves room to add to it.
  pure subroutine assign_integer(component, name, value, outcome)
    integer, intent(inout) :: component
    character(len=*), intent(in) :: name
    real(wp), intent(in) :: value
    class(outcome_type), intent(inout) :: outcome

    call require_real(value == aint(value), name, value, "a whole number", outcome)
    if (outcome%ok()) component = nint(max(-1.0e9_wp, min(value, 1.0e9_wp)))
  end subroutine assign_integer

  pure subroutine assign_logical(component, name, value, outcome)
    logical, intent(inout) :: component
    character(len=*), intent(in) :: name
    real(wp), intent(in) :: value
    class(outcome_type), intent(inout) :: outcome

    call require_real(value == 0 .or. value == 1, name, value, "true or false", outcome)
    if (outcome%ok()) component = value == 1
  end subroutine assign_logical

  pure subroutine default_real(component, value)
    real(wp), intent(inout) :: component
    real(wp), intent(in) :: value

    if (component == unset_real) component = value
  end subroutine default_real

  pure subroutine default_integer(component, value)
    integer, intent(inout) :: component
    integer, intent(in) :: value

    if (component == unset_integer) component = value
  end subroutine default_integer

  pure subroutine require_real(valid, name, value, range, outcome)
    logical, intent(in) :: valid
    character(len=*), intent(in) :: name, range
    real(wp), intent(in) :: value
    class(outcome_type), intent(inout) :: outcome

    if (.not. valid) call reject(outcome, "option "//trim(name)//" = "//trim(text(value))//" must be "//range)
  end subroutine require_real

  pure subroutine require_integer(valid, name, value, range, outcome)
    logical, intent(in) :: valid
    character(len=*), intent(in) :: name, range
    integer, intent(in) :: value
    class(outcome_type), intent(inout) :: outcome

    if (.not. valid) call reject(outcome, "option "//trim(name)//" = "//trim(text(value))//" must be "//range)
  end subroutine require_integer

end module activeset_control
